"""Heuristics, which give quick plans with no proof: greedy rankings, local search and a user's function.

pmopt's own all work on a `DraftPlan`, which never becomes infeasible. Their plans are shown beside the
optimum, and give the exact solvers a first incumbent.
"""
