"""The stops, the rules that hold at them, the failures that follow from a schedule, and its value.

A schedule is an array of `work`, with a row for each stop and a column for each component. It holds
the number of the job that is done, or NOTHING. Nothing here depends on how a schedule was found.
"""
