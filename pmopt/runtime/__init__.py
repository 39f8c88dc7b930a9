"""What every layer needs while it runs: the clock, progress, size limits, processes and compiled loops."""
