"""Whether a set of jobs can be worked in a shutdown, and when. Knows nothing of money or worth.

`jobs` says what a job needs, and `check` is the one test that every timetable passes. A `Shutdown` sorts
jobs into `pools` of people that do not affect each other. A pool first looks for a reason that there is no
timetable in `weights`, then for a quick one in `serial`, and last asks CP-SAT through `intervals`.
"""
