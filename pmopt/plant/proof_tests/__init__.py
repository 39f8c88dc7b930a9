"""Failures that stay hidden until a proof test finds them. models/proof-tests.md has the formulas."""
