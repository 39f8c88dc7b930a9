"""pmopt's own exact solvers for selective maintenance. Each has a page under models/.

`module_choices` lists each module's Pareto front of maintenance choices. If all the fronts can be listed,
`series` makes them one multiple-choice knapsack, for `dynamic_programme` or, after reduced-cost fixing, a
MILP solver. If not, `portfolio` picks a search of the hard modules:

- `spatial_bnb` for long trains, shared supplies, the life of a series, and `cicmi-group`;
- `adaptive` for large k-of-n votes;
- `branch_and_bound` for any plant.

The searches share one `incumbent`. Most prune by Lagrangian bounds, whose multipliers are called prices here.
"""
