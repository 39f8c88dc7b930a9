"""The event loop, its policies, and the bounds that it is set beside."""
