"""A table's functions for Numba, JAX and PyTorch. Each is a thin adapter over the same look-ups."""

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arguments import Array
from .._support.jit import inlined_kernel
from .lookup import BOUNDARY, look_up
from .splines import Splines

#: The function of NumPy arrays, and its slope in each argument.
Value = Callable[..., Array]
Slopes = Callable[..., list[Array]]


def for_numba(quantity: int, splines: Splines) -> Any:
    """A function of scalars, with the coefficients compiled into it. A negative s gives NaN."""

    def boundary(s: float) -> float:
        return look_up(BOUNDARY, 0.0, np.float64(s), splines) if s >= 0 else math.nan

    def of_state(w: float, s: float) -> float:
        return look_up(quantity, np.float64(w), np.float64(s), splines) if s >= 0 else math.nan

    return inlined_kernel(boundary if quantity == BOUNDARY else of_state)


def for_jax(value: Value, slopes: Slopes) -> Any:
    """A host callback with its derivative rule."""
    jax = _library("jax", "JAX")

    def on_host(function: Callable[..., Any], outputs: int, *arguments: Any) -> list[Any]:
        # As raw bits: a callback's thread may not know that 64-bit floats are switched on.
        dtype, cast = arguments[0].dtype, jax.lax.bitcast_convert_type

        def call(*bits: Any) -> Any:
            found = function(
                *(np.ascontiguousarray(x).view(dtype)[..., 0].astype(float) for x in bits)
            )
            return [np.array(x, dtype)[..., None].view(np.uint8) for x in found]

        bits = [cast(x, np.uint8) for x in arguments]
        found = jax.pure_callback(call, bits[:outputs], *bits, vmap_method="broadcast_all")
        return [cast(x, dtype) for x in found]

    @jax.custom_jvp
    def function(*arguments: Any) -> Any:
        return on_host(lambda *arrays: [value(*arrays)], 1, *arguments)[0]

    @function.defjvp
    def _(arguments: Any, tangents: Any) -> Any:
        found = on_host(slopes, len(arguments), *arguments)
        return function(*arguments), sum(a * b for a, b in zip(found, tangents, strict=True))

    def promoted(*arguments: Any) -> Any:
        dtype = jax.numpy.result_type(*arguments, float)
        arrays = (jax.numpy.asarray(x, dtype) for x in arguments)
        return function(*jax.numpy.broadcast_arrays(*arrays))

    return promoted


def for_torch(value: Value, slopes: Slopes) -> Any:
    """An autograd function that computes on the host."""
    torch = _library("torch", "PyTorch")

    def on_host(tensors: Any) -> list[Array]:
        return [x.detach().to("cpu", torch.float64).numpy() for x in tensors]

    def like(found: Array, tensor: Any) -> Any:
        return torch.from_numpy(np.asarray(found)).to(tensor.device, tensor.dtype)

    class LookUp(torch.autograd.Function):  # type: ignore[name-defined]
        @staticmethod
        def forward(context: Any, *tensors: Any) -> Any:
            context.save_for_backward(*tensors)
            return like(value(*on_host(tensors)), tensors[0])

        @staticmethod
        def backward(context: Any, upstream: Any) -> Any:
            if torch.is_grad_enabled():  # A graph of the slopes would be silently constant.
                raise RuntimeError("a table has first derivatives only; leave out create_graph")
            return tuple(
                upstream * like(x, upstream) for x in slopes(*on_host(context.saved_tensors))
            )

    def promoted(*arguments: Any) -> Any:
        given: list[Any] = [
            x if isinstance(x, int | float) else torch.as_tensor(x) for x in arguments
        ]
        dtype = torch.result_type(given[0], given[-1])
        dtype = dtype if dtype.is_floating_point else torch.get_default_dtype()
        device = next((x.device for x in given if torch.is_tensor(x)), None)
        tensors = (torch.as_tensor(x, dtype=dtype, device=device) for x in given)
        return LookUp.apply(*torch.broadcast_tensors(*tensors))

    return promoted


def _library(module: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f'backend="{module}" needs {name}: pip install {module}') from error
