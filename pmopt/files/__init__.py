"""Readers, each ending in an Instance, and the writers of tables.

`containers/` turns bytes into cells or trees and knows no key. `meaning/` and `openpsa/` read those
into one `Draft`, which `meaning/assemble.py` settles and checks as a whole. `records/` reads
failure records for `fit`. `reading.py` is the way in.
"""
