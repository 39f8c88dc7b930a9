"""Selective maintenance: choosing the work for one stop.

`solve` runs one method from the table in `methods`, and checks the plan that it returns. Two modules wrap a
solver: `refinement` corrects for rounded amounts, and `benders` makes sure that the plan has a timetable,
if need be by the `joint_model`. `comparison`, `why`, `binding_limits`,
`frontier` and `export` ask further questions of the same problem. They all rest on:

    heuristics/   quick plans with no proof
    exact/        pmopt's own searches
    formulations  the integer programmes for outside solvers
    problem/      what is allowed, what it is worth, and the checked plan
"""
