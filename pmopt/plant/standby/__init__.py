"""Redundant groups whose spares wait until they are called. models/spares.md has the formulas."""
