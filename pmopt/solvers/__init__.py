"""Integer programmes, and the outside solvers that take them.

`formulations` builds a `Model`, which belongs to no solver. Each adapter, `cbc` or `cpsat`, turns
a `Model` into an `Answer`. `writing` saves one as text, and `process` runs a solver on that.
"""
