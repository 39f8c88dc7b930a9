"""Choosing a plan.

`solve` runs one method from the table in `methods` and checks what it returns. Around a solver,
`refinement` makes rounded amounts exact, `timetabling` and `joint_model` make plans workable, and
`second_opinion` challenges an outside one. `comparison`, `why`, `lifting`, `frontier` and `export` ask
further questions of the same problem. Below them, imports point downward:

    heuristics/  quick plans with no proof
    exact/       pmopt's own solvers
    milp/        integer programmes, and the outside solvers that take them
    problem/     what is allowed, what it is worth, and the checked plan
    timetables/  whether jobs can be worked in a shutdown, and when
    sat          how CP-SAT is run, for milp/ and timetables/ alike
"""
