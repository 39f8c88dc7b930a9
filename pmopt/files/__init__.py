"""Readers that turn files into an Instance, and the writers of tables.

`formats/` turns bytes into cells or trees, and knows no key. `register/` and `openpsa/` read those into one
`Draft`, which `register/assemble.py` checks as a whole. `records/` reads failure records for `fit`. Start at
`reading.py`.
"""
