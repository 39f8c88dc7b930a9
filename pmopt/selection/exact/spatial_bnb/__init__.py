"""Spatial branch and bound, for objectives that depend on a plan through a few sums over its parts.

The log reliability of a series is such a sum. `trains`, `supplies` and `pairs` each recognise one shape of
problem, and state it as a `model`. A `node` gives each sum a range. Over that box, `envelope` overestimates
the objective by a plane, which leaves a multiple-choice knapsack. The `search` tightens the ranges, branches,
and enumerates the plans that the plane cannot rule out. models/spatial-branch-and-bound.md has the reasoning.
"""
