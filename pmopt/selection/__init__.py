"""Choosing a plan: the problem, its formulations, the solvers and the heuristics."""
