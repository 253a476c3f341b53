"""Numba's private option `_nrt=False`, which leaves out the counting of references to arrays.

A rule's state is twenty arrays, and each helper that takes it would count them all in and out.
`python -m benchmarks machinery` measures what the option buys, which is well over 20%. A Numba
without it gives the same answers, more slowly.
"""

import functools


@functools.cache
def without_reference_counting() -> dict[str, bool]:
    """Return the options for a kernel that allocates no array."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
