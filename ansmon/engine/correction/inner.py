"""Compilation of functions that only kernels call."""

from typing import cast

from numba.extending import register_jitable

from ansmon.core.kernel import F


def inner(function: F) -> F:
    """Compile a function as a part of the kernels that call it, which is quicker than on its own."""
    return cast(F, register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function))
