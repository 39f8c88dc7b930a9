"""Branch and bound on sums, for objectives that depend on a plan through a few sums over its parts.

A series' log reliability is such a sum. That covers long trains, the life of a series, systems
with shared supplies, and `cicmi-group`; `forms` finds them. On a box of sums, `envelope` puts a plane
above the objective, which leaves a knapsack. `ranges` shrinks the box, `near_best` lists the plans that
the plane cannot rule out, and `search` splits what is left.
models/spatial-branch-and-bound.md has the reasoning.
"""
