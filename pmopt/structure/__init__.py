"""When the system works: gate graph, modules, decision diagrams and cut sets."""
