"""Quick plans with no proof: greedy rankings, local search and a user's own function.

pmopt's own all work on a `DraftPlan`, which never becomes infeasible. They are shown beside the
optimum, and give the exact solvers a start. `trimming` drops from any plan what adds nothing,
and `repair` what cannot be worked.
"""
