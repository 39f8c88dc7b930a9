"""The mixed-integer linear model, the solvers that take it, and what all exact searches share.

Plans and schedules both build a `LinearModel`. An adapter (in `cbc`, `cpsat` or `mpsolver`, and listed in
`table`) solves it and returns an `Answer`, and `export` saves it as text. `stopping` says when and how a
search ends, and `incumbent` keeps its best solution and bound.
"""
