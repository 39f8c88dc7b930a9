"""Branch and bound on boxes, for modules that do not decompose.

Each table of choices keeps a shrinking set of them alive. For any reference point y, exactly

    φ(x) − φ(y) = Σ_nodes reach_x(node) · (x − y)[its input] · (high_y − low_y)(node).

Bounding `reach` over the box makes this linear in x, and Lagrange multipliers then bound it
under the limits. y follows the relaxation's own solution, where the bound is tightest.
"""
