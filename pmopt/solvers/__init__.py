"""The mixed-integer linear model, the solvers that take it, and what all exact searches share.

Plans and schedules both build a `LinearModel`. An adapter solves it and returns an `Answer`, and `export`
saves it as text. `stopping` keeps a search's best solution and bound, and says when and how it ends.
"""
