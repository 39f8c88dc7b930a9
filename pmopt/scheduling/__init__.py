"""Maintenance schedules over several stops (multi-period selective maintenance).

`problem/` defines a schedule, its rules and its value. `paths/` turns each part's choices into a network, on
which `heuristics/` and `exact/` search. `solve` runs them.
"""
