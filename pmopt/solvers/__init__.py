"""The mixed-integer linear model, the solvers that take it, and what all exact searches share.

Plans and schedules both build a `LinearModel`. An adapter (`cbc`, `cpsat` or `scip`, listed in `table`)
solves it and returns an `Answer`, and `writing` saves it as text. `stopping` and `interruption` say when and
how a search ends, and `incumbent` keeps its best solution and bound.
"""
