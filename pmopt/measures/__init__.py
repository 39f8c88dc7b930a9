"""Importance measures. Each family has a file, and `table` names them all."""
