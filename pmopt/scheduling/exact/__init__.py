"""Finds the best schedule, with a bound that holds for the true objective.

`formulation` writes the path model as a `programme`, with `downtime` bounded from below by cuts.
`relaxation` prices the rules by column generation, which tells the arcs that can matter, and `search`
hands those to one of the `engines`. Where only the stops tie parts together, `stop_sets` is quicker.
"""
