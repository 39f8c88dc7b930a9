"""pmopt's own exact solvers. Each has a page under models/.

`module_choices` lists the undominated ways of maintaining each module. If all can be listed,
`series` makes them one knapsack, for `dynamic_programme` or, after `reduction`, a MILP solver.
If not, `hard_modules` hands what is left to the branch and bound in `boxes/`.
Both prune by Lagrangian bounds, with prices from `multipliers`.
"""
