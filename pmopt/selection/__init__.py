"""Selective maintenance: choosing the work for one stop.

`solve` runs one method from the table in `methods`, and checks the plan that it returns. Three modules wrap a
solver. `refinement` corrects for rounded amounts, `benders` (or `joint_model`) makes sure that the plan has a
timetable, and `cross_check` tries to beat an outside solver's answer. `comparison`, `why`, `binding_limits`,
`frontier` and `export` ask further questions of the same problem. They all rest on:

    heuristics/   quick plans with no proof
    exact/        pmopt's own searches
    formulations  the integer programmes for outside solvers
    problem/      what is allowed, what it is worth, and the checked plan
"""
