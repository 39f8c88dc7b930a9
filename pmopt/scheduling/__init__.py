"""Plans over several stops.

`problem/` says what a schedule is, whether it obeys the rules and what it is worth. `paths/` turns
each part's choices into a network, on which `heuristics/` and `exact/` search. `solve` runs them.
"""
