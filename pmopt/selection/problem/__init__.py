"""The question that every method answers.

`rules` says which plans are feasible, in the exact `amounts` of the file, and `objectives` what each
is worth. A `Problem` holds both, with the `least_plan`, and gives solvers its `limits` and `options`
as a `knapsack`. A solver works within an `effort`, and what it finds becomes a `plan` only after the
rules have checked it again.
"""
