"""pmopt beside its peers: `python -m benchmarks`. Every answer is checked as it is timed."""
