"""Bytes as text, grids of cells, and YAML or JSON trees. Nothing here knows what a key means."""
