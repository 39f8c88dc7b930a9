"""Readers, each ending in an Instance, and the writers of tables."""
