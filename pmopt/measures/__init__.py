"""Importance measures: one file per family, and one table that names them all."""
