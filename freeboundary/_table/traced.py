"""A formula for JAX and PyTorch, which trace it themselves.

So derivatives of any order are those of the splines, and nothing leaves the device.
"""

import contextlib
import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from .._support.array_library import ArrayLibrary, cell_offsets
from .._support.b_splines import SUPPORT
from .formulas import Formula

#: By bytes per number: `tiny`, `huge`, `step`, `farthest` and `epsilon` of `ArrayLibrary`. The
#: cube of 1/tiny, as in a second derivative, is finite.
_LIMITS = {4: (1e-12, 1e36, 3e-2, 12.0, 2.0**-23), 8: (1e-100, 1e300, 1e-4, 37.0, 2.0**-52)}
# A chunk has enough points for PyTorch to use two threads, and few enough for the cache.
_CHUNK, _JAX_CHUNK = 1 << 16, 1 << 14
# Whole cells are gathered for this many points at a time, to bound the memory.
_WHOLE_CELLS = 1 << 11


class _Traced:
    """A function of arrays, which takes its arguments by position or by name."""

    module: str
    library_name: str

    def __init__(self, formula: Formula) -> None:
        try:
            importlib.import_module(self.module)
        except ImportError as error:
            raise ImportError(
                f'backend="{self.module}" needs {self.library_name}: pip install {self.module}'
            ) from error
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(x, kind) for x in formula.arguments]
        )
        self._formula, self.__name__ = formula, "table_look_up"

    def __repr__(self) -> str:
        return f"<{self.library_name} function of {self.__signature__}>"

    def _in_order(self, given: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        wanted = self._formula.arguments
        if len(given) > len(wanted) or sorted(named) != sorted(wanted[len(given) :]):
            raise TypeError(
                f"this function takes ({', '.join(wanted)}), but got"
                f" {len(given) + len(named)} argument(s)" + f", with {sorted(named)}" * bool(named)
            )
        return *given, *(named[name] for name in wanted[len(given) :])


def with_arrays(data: Any, convert: Callable[[Any], Any]) -> Any:
    """Return a copy of nested named tuples, with `convert` applied to each array in them."""
    if hasattr(data, "_fields"):
        return type(data)(*(with_arrays(part, convert) for part in data))
    return convert(data) if getattr(data, "ndim", 0) else data


class _Differentiating(ArrayLibrary):
    has_derivatives = True

    def __init__(self, module: Any, special: Any, size: int) -> None:
        super().__init__(module, special)
        self.tiny, self.huge, self.step, self.farthest, self.epsilon = _LIMITS[size]


class _Jax(_Differentiating):
    def __init__(self, size: int) -> None:
        self._jax = jax = sys.modules["jax"]
        super().__init__(jax.numpy, jax.lax, size)

    def where(self, holds: Any, one: Any, other: Any) -> Any:
        """Return `jnp.where`. A NaN is made only where it is chosen, for `jax.debug_nans`."""
        where = self._jax.numpy.where
        if isinstance(other, float) and np.isnan(other):
            return where(holds, one, np.inf) * where(holds, 1.0, 0.0)
        return where(holds, one, other)

    def constant(self, x: Any) -> Any:
        return self._jax.lax.stop_gradient(x)

    def split(self, position: Any, last: int) -> tuple[Any, Any]:
        whole = self._jax.numpy.minimum(self._jax.numpy.floor(position), last)
        return whole.astype("int32"), position - whole

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        return array.take(first + offset, mode="clip")

    def whole_cell_sum(self, array: Any, first: Any, strides: Any, weights: Any) -> Any:
        jnp, offsets = self._jax.numpy, cell_offsets(strides, weights).astype(np.int32)
        total = array.take(first.reshape(*first.shape, *[1] * len(weights)) + offsets, mode="clip")
        for along in reversed(weights):
            others = [1] * (total.ndim - first.ndim - 1)
            total = (total * jnp.stack(along, -1).reshape(*first.shape, *others, len(along))).sum(
                -1
            )
        return total


class _Torch(_Differentiating):
    def __init__(self, torch: Any, dtype: Any, is_eager: bool) -> None:
        super().__init__(torch, torch, dtype.itemsize)
        self._torch, self._dtype, self._is_eager = torch, dtype, is_eager

    def where(self, holds: Any, one: Any, other: Any) -> Any:
        """Return `torch.where`, in the working type even if both choices are plain floats."""
        if isinstance(one, float) and isinstance(other, float):
            one = self._torch.full_like(holds, one, dtype=self._dtype)
        elif isinstance(one, bool) or isinstance(other, bool):  # `jit.trace` has no such `where`.
            sure = {False: holds & ~holds, True: holds | ~holds}
            one, other = (sure[x] if isinstance(x, bool) else x for x in (one, other))
        return self._torch.where(holds, one, other)

    def may_hold(self, condition: Any) -> bool:
        """Return whether the condition holds anywhere, or True under `vmap` or a tracer."""
        try:
            return not self._is_eager or bool(condition.any())
        except RuntimeError:
            return True

    def constant(self, x: Any) -> Any:
        return x.detach()

    def split(self, position: Any, last: int) -> tuple[Any, Any]:
        whole = position.detach().floor().clamp(max=last)
        return whole.long(), position - whole

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        return array[offset:].index_select(0, first)

    def whole_cell_sum(self, array: Any, first: Any, strides: Any, weights: Any) -> Any:
        size = array.shape[0] - sum(
            [(len(along) - 1) * step for along, step in zip(weights, (*strides, 1), strict=True)]
        )
        cells = array.as_strided((size, *[len(along) for along in weights]), (1, *strides, 1))

        def of_some(some: Any, *stacked: Any) -> Any:
            total = cells.index_select(0, some).flatten(1)
            for along in stacked:
                total = (total.unflatten(1, (along.shape[1], -1)) * along[..., None]).sum(1)
            return total[:, 0]

        parts = [first, *[self._torch.stack(along, -1) for along in weights]]
        if not self._is_eager:
            return of_some(*parts)
        return self._torch.cat(list(map(of_some, *(x.split(_WHOLE_CELLS) for x in parts))))

    def dot(self, x: Any, y: Any) -> Any:
        """Return the dot product, with one pass over the memory for each term in place of two."""
        total = x[0] * y[0]
        for j in range(1, SUPPORT):
            total = total.addcmul(x[j], y[j])
        return total


class JaxFunction(_Traced):
    """A formula as a JAX function. Outside `jit`, it is compiled once for each shape."""

    module, library_name = "jax", "JAX"

    def __call__(self, *given: Any, **named: Any) -> Any:
        """Evaluate the formula at the broadcast arguments, and keep their dtype."""
        formula, arguments = self._formula, self._in_order(given, named)
        cases = formula.cases and formula.cases(formula.data, tuple(map(_if_constant, arguments)))
        return self._compiled(cases, *map(_for_jax, arguments))

    @functools.cached_property
    def _compiled(self) -> Any:
        return sys.modules["jax"].jit(self._promoted, static_argnums=0)

    def _promoted(self, cases: Hashable, *arguments: Any) -> Any:
        """Evaluate the formula in the arguments' common type, or in float32 if that is shorter."""
        jax = sys.modules["jax"]
        with _leniently():
            dtype = jax.numpy.result_type(*arguments, float)
            working = jax.numpy.promote_types(dtype, jax.numpy.float32)
            arrays = jax.numpy.broadcast_arrays(*(jax.numpy.asarray(x, working) for x in arguments))
            # Under `shard_map`, a shared argument's slope would be summed over the devices too
            # early. Adding zeros like all the others makes each argument vary as the result does.
            zeros = sum(map(jax.numpy.zeros_like, arrays))
            arrays = [x + zeros for x in arrays]
        data = self._formula.data.narrowed(cases) if cases else self._formula.data
        with jax.ensure_compile_time_eval():  # A rule for derivatives may close over no tracer.
            data = with_arrays(data, lambda x: jax.numpy.asarray(x, working))

        def evaluate(*point: Any) -> Any:
            with _leniently():
                return self._formula.evaluate(
                    _Jax(working.itemsize), data, self._formula.quantity, point
                )

        return _elementwise(evaluate)(*arrays).astype(dtype)


def _elementwise(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function of arrays of one shape, whose slopes are found along with its value.

    Otherwise reverse mode would keep a hundred temporary arrays between its two passes.
    """
    jax = sys.modules["jax"]

    def with_changes(state: Any, changes: Any) -> tuple[Any, Any]:
        moving = [
            i
            for i, x in enumerate(changes)
            if not isinstance(x, jax.custom_derivatives.SymbolicZero)
        ]

        def with_slopes(*point: Any) -> Any:
            def of_moving(*moved: Any) -> Any:
                changed = dict(zip(moving, moved, strict=True))
                return function(*(changed.get(i, x) for i, x in enumerate(point)))

            value, pull_back = jax.vjp(of_moving, *(point[i] for i in moving))
            return value, pull_back(jax.numpy.ones_like(value))

        value, slopes = _in_chunks(with_slopes, *state)
        return value, sum(slope * changes[i] for slope, i in zip(slopes, moving, strict=True))

    chunked = jax.custom_jvp(functools.partial(_in_chunks, function))
    chunked.defjvp(with_changes, symbolic_zeros=True)
    return chunked


def _in_chunks(function: Callable[..., Any], *arrays: Any) -> Any:
    """Return an elementwise function's results. On a CPU, chunks keep its work in the cache."""
    jax, size, shape = sys.modules["jax"], arrays[0].size, arrays[0].shape
    # A symbolic size is no int.
    if not (isinstance(size, int) and size > _JAX_CHUNK and jax.default_backend() == "cpu"):
        return function(*arrays)
    padded = (jax.numpy.pad(x.ravel(), (0, -size % _JAX_CHUNK), "edge") for x in arrays)
    found = jax.lax.map(lambda chunk: function(*chunk), [x.reshape(-1, _JAX_CHUNK) for x in padded])
    return jax.tree.map(lambda x: x.ravel()[:size].reshape(shape), found)


@contextlib.contextmanager
def _leniently() -> Iterator[None]:
    """Use JAX's standard promotion, since the caller's strict rules are for its own code."""
    jax = sys.modules["jax"]
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def _if_constant(x: Any) -> float:
    """Return an argument's value if it is a scalar that JAX is not tracing, and otherwise NaN."""
    is_scalar = isinstance(x, int | float) or getattr(x, "shape", None) == ()
    return float(x) if is_scalar and not isinstance(x, sys.modules["jax"].core.Tracer) else np.nan


def _for_jax(x: Any) -> Any:
    """Return an argument for JAX. Integers become floats, since 32-bit JAX wraps large ones."""
    jax = sys.modules["jax"]
    if isinstance(x, int | float):
        return float(x)
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(x)):
        x = np.asarray(x)
        return x.astype(float) if x.dtype.kind in "iu" else x
    return jax.numpy.asarray(x)


class TorchFunction(_Traced):
    """A formula as a PyTorch function. Its coefficients move to a device when first needed."""

    module, library_name = "torch", "PyTorch"

    def __init__(self, formula: Formula) -> None:
        super().__init__(formula)
        self._torch = torch = sys.modules["torch"]
        self._on_host = with_arrays(formula.data, lambda x: torch.from_numpy(np.array(x)))
        self._data: dict[tuple[Any, Any], Any] = {}

        # `torch.compile` runs such a function while it traces, and leaves it out of the graph.
        @torch.compiler.assume_constant_result
        def prepare(dtype: Any, device: Any) -> bool:
            if (dtype, device) not in self._data:
                self._data[dtype, device] = self._moved(dtype, device)
            return True

        # `torch.jit.trace` would record the copying, so the usual types are ready beforehand.
        self._prepare = prepare
        for dtype in torch.float32, torch.float64:
            prepare(dtype, torch.device("cpu"))

    def _moved(self, dtype: Any, device: Any) -> Any:
        return with_arrays(self._on_host, lambda x: x.to(device, dtype))

    def __call__(self, *given: Any, **named: Any) -> Any:
        """Evaluate the formula at the broadcast arguments, and keep their dtype and device."""
        torch = self._torch
        arguments = [_for_torch(torch, x) for x in self._in_order(given, named)]
        dtype, device = _kind_of_result(torch, arguments)
        working = torch.promote_types(dtype, torch.float32)
        tensors = torch.broadcast_tensors(
            *[_as_tensor(torch, x, working, device) for x in arguments]
        )
        is_tracing = torch.compiler.is_compiling() or torch.jit.is_tracing()
        if not torch.jit.is_tracing():
            self._prepare(working, device)
        data = self._data.get((working, device)) or self._moved(working, device)
        is_eager = device.type == "cpu" and not is_tracing
        library, flat = _Torch(torch, working, is_eager), [x.reshape(-1) for x in tensors]
        evaluate, quantity = self._formula.evaluate, self._formula.quantity
        if is_eager:
            pieces = zip(*(x.split(_CHUNK) for x in flat), strict=True)
            found = torch.cat([evaluate(library, data, quantity, piece) for piece in pieces])
        else:
            found = evaluate(library, data, quantity, tuple(flat))
        return found.view_as(tensors[0]).to(dtype)


def _for_torch(torch: Any, x: Any) -> Any:
    """Return a tensor, or else a float or a list, which will take the type of the tensors."""
    if isinstance(x, (int, float)):
        return float(x)
    if isinstance(x, (list, tuple)):
        for each in x:
            if isinstance(each, torch.Tensor):
                raise ValueError("a list of tensors would lose their gradients; use torch.stack")
        return [_for_torch(torch, each) if isinstance(each, (list, tuple)) else each for each in x]
    return x if isinstance(x, torch.Tensor) else torch.as_tensor(x)


def _kind_of_result(torch: Any, arguments: list[Any]) -> tuple[Any, Any]:
    """Return the result's dtype and device, by PyTorch's rules for the sum of the tensors."""
    tensors = [x for x in arguments if isinstance(x, torch.Tensor)]
    total: Any = sum(tensors, 0.0) if tensors else torch.zeros(())
    return total.dtype, total.device


def _as_tensor(torch: Any, x: Any, dtype: Any, device: Any) -> Any:
    if isinstance(x, float):
        return torch.full((), x, dtype=dtype, device=device)
    if isinstance(x, (list, tuple)):
        return torch.tensor(x, dtype=dtype, device=device)
    return x.to(device, dtype)
