"""Schedules without a proof: the four `baselines`, and the `local_search` that makes the most of any."""
