"""What each result says: its sentences, tables, figure and JSON."""
