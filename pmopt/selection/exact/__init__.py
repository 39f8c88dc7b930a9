"""pmopt's own exact solvers. Each has a page under models/.

`module_choices` lists the undominated ways of maintaining each module. If all can be listed,
`series` makes them one knapsack, for `dynamic_programme` or, after `reduction`, a MILP solver.
If not, `portfolio` picks a search: `sums/` for long trains, shared supplies, life and pairs,
`adaptive` for large votes, and `boxes/`, on the `hard_modules`, for any plant. They share an `incumbent`.
Most prune by Lagrangian bounds, with prices from `multipliers`.
"""
