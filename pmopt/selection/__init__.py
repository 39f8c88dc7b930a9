"""Choosing a plan.

`solve` runs one method from the table in `methods` and checks what it returns. `comparison`, `why`,
`frontier` and `export` ask further questions of the same problem. Below them, imports point downward:

    heuristics/  quick plans with no proof
    exact/       pmopt's own solvers
    milp/        integer programmes, and the outside solvers that take them
    problem/     what is allowed, what it is worth, and the checked plan
"""
