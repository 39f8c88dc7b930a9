"""Hot loops with one source: plain Python while the work is small, compiled by numba after.

A small problem must not wait for numba to load, let alone to compile. Kernels and their helpers
allocate no arrays, which spares numba the counting of references.
"""

from pmopt.runtime.kernels.background import hand_over_compiling, is_still_compiling
from pmopt.runtime.kernels.kernel import Kernel, LargeKernel
from pmopt.runtime.kernels.marks import helper, inlined

__all__ = [
    "Kernel",
    "LargeKernel",
    "hand_over_compiling",
    "helper",
    "inlined",
    "is_still_compiling",
]
