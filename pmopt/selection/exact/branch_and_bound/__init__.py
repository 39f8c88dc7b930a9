"""The general branch and bound, for modules that do not decompose.

A node of the search keeps some of each table's choices alive. For the inputs' chances x under any plan, and
any reference point y, the system's reliability φ obeys this identity over the vertices of its BDD:

    φ(x) − φ(y) = Σ_vertices reach_x(vertex) · (x − y)[its input] · (high_y − low_y)(vertex)

Here `reach` is the chance that a walk down the BDD arrives at the vertex. Bounding it over the node's plans
makes the sum linear in x, and a Lagrangian relaxation then bounds that under the limits. y follows the
relaxation's own solution, where the bound is tightest. models/branch-and-bound.md has the details.
"""
