"""The structure function: its gate graph, modules, binary decision diagrams (BDDs) and minimal cut sets."""
