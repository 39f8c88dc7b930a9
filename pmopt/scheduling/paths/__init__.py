"""Each part's schedule as a path through the stops.

A node is a part just after PM at some stop, and an arc runs to its next PM or to the horizon. `network` holds
all parts' paths and finds the shortest. `building` lays them out. Where PM is imperfect, a part has a node
for each of its histories.
"""
