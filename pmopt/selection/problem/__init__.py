"""The problem that every solver and heuristic is given.

A `Problem` joins the `rules`, which say which plans are feasible, to one of the `objectives`. Solvers see it
as a multiple-choice `knapsack` of `options` within `limits`. What they find becomes a `Plan` only after the
rules have checked it again, in the exact `amounts` of the input.
"""
