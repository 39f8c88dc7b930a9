"""Finds the best schedule, with a bound that holds for the true objective.

`formulation` writes the path model, in which `coupling` ties the parts together and `downtime` is bounded by
outer approximation. `column_generation` or `smoothed_dual` prices the coupling rows, and `cores` gives the
arcs of low reduced cost to a MILP solver. `search` chooses among these methods, `stop_branching` and
`stop_sets`.
"""
