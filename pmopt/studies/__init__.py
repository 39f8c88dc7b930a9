"""Questions that take many solves or runs, and the executor that spreads them."""
