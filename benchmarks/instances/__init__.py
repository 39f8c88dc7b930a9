"""The benchmarks' instances, as the keys of an instance file. `python -m benchmarks.instances` prints one."""
