"""Hot loops with one source, which run as plain Python while the work is small and through numba after.

A small problem must not wait for numba to load, let alone to compile. Kernels and their helpers must not
allocate arrays, because they are compiled without numba's reference counting.
"""

from pmopt.runtime.kernels.kernel import Kernel, LargeKernel
from pmopt.runtime.kernels.marks import helper, inlined

__all__ = ["Kernel", "LargeKernel", "helper", "inlined"]
