"""Schedules without a proof: the `baselines` that planners commonly use, and `local_search`."""
