"""Finds whether a set of jobs can be worked in a shutdown, and when: an RCPSP with no precedences.

`jobs` says what a job needs, and every timetable must pass `check`. A `Shutdown` sorts jobs into `pools` of
people that do not affect each other. A pool first tries to prove infeasibility with `dual_feasible`
functions, then tries the heuristic in `serial_generation`, and last gives CP-SAT a cumulative constraint.
"""
