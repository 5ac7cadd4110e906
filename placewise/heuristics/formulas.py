"""Utility formulas as machine code. Kernels call them by address, so one compiled kernel serves them all."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from placewise.jit import cached
from placewise.problems.utilities import Sight, Utility

_REAL, _REALS = numba.float64, numba.types.CPointer(numba.float64)
_SIGNATURES = {Sight.SIDES: _REAL(_REAL, _REAL, _REAL, _REALS)}


@functools.cache
def _compiled(formula: Callable[..., Any], sight: Sight) -> Any:
    return cached(numba.cfunc, formula, _SIGNATURES[sight], error_model="numpy")


def address(utility: Utility) -> int:
    return _compiled(utility.formula, utility.sight).address


@intrinsic
def call_sides(typing: Any, function: Any, f: Any, e: Any, d: Any, data: Any) -> Any:
    """Call the formula at one address, with the parameters at another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = ir.DoubleType()
        kind = ir.FunctionType(real, [real, real, real, real.as_pointer()])
        target = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(target, [*arguments[1:4], builder.inttoptr(arguments[4], real.as_pointer())])

    return _REAL(numba.int64, _REAL, _REAL, _REAL, numba.int64), generate
