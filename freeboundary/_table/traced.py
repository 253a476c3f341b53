"""A formula for JAX and PyTorch, which trace it themselves.

So derivatives of any order are those of the splines, and nothing leaves the device.
"""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np

from .array_library import ArrayLibrary, cell_offsets
from .formulas import Formula, TableData, of_table
from .splines import SUPPORT, Splines

#: By bytes per number: `tiny`, `huge`, `step`, `farthest` and `epsilon` of `ArrayLibrary`. The
#: cube of 1/tiny, as in a second derivative, is finite.
_LIMITS = {4: (1e-12, 1e36, 3e-2, 12.0, 2.0**-23), 8: (1e-100, 1e300, 1e-4, 37.0, 2.0**-52)}
# A chunk has enough points for PyTorch to use two threads, and few enough for the cache.
_CHUNK = 1 << 16
_WHOLE_CELLS = (
    1 << 11
)  # Whole cells are gathered for this many points at a time, to bound the memory.


class _Traced:
    """A function of arrays, which takes its arguments by position or by name."""

    module: str
    library_name: str

    def __init__(self, quantity: int, splines: Splines) -> None:
        """Make a table's function from the arguments that earlier releases' pickles hold."""
        self._prepare(of_table(quantity, splines))
        self.__reduce_ex__ = lambda _: (type(self), (quantity, splines))  # type: ignore[method-assign, assignment]

    @classmethod
    def of(cls, formula: Formula) -> Self:
        """Return the function that evaluates a formula."""
        function = cls.__new__(cls)
        function._prepare(formula)
        return function

    def _prepare(self, formula: Formula) -> None:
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

    def __init__(self, module: Any, erfc: Any, size: int) -> None:
        super().__init__(module, erfc)
        self.tiny, self.huge, self.step, self.farthest, self.epsilon = _LIMITS[size]


class _Jax(_Differentiating):
    """JAX's operations. `is_usual` promises that no point needs a 2-D table's far field."""

    def __init__(self, size: int, is_usual: bool = False) -> None:
        self._jax = jax = sys.modules["jax"]
        super().__init__(jax.numpy, jax.lax.erfc, size)
        self._is_usual = is_usual

    def may_hold(self, condition: Any) -> bool:
        return not self._is_usual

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
        super().__init__(torch, torch.erfc, dtype.itemsize)
        self._torch, self._dtype, self._is_eager = torch, dtype, is_eager

    def where(self, holds: Any, one: Any, other: Any) -> Any:
        """Return `torch.where`, in the working type even if both choices are plain floats."""
        if isinstance(one, float) and isinstance(other, float):
            one = self._torch.full_like(holds, one, dtype=self._dtype)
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
        from .jax_chunks import in_chunks, leniently

        jnp = sys.modules["jax"].numpy
        with leniently():
            dtype = jnp.result_type(*arguments, float)
            working = jnp.promote_types(dtype, jnp.float32)
            arrays = jnp.broadcast_arrays(*(jnp.asarray(x, working) for x in arguments))
        (found,) = in_chunks(functools.partial(self._evaluate, cases), self._is_usual, *arrays)
        return found.astype(dtype)

    def _is_usual(self, *arguments: Any) -> Any:
        """Return whether no point needs a 2-D table's far field; or None for other formulas."""
        data = self._formula.data
        if self._formula.arguments[-1] != "s" or not isinstance(data, TableData) or data.beyond:
            return None
        *w, s = arguments
        is_within = (s >= 0) & (s <= data.own.s_max)
        return (is_within & (abs(w[0]) < np.inf) if w else is_within).all()

    def _evaluate(self, cases: Hashable, is_usual: bool, *arguments: Any) -> tuple[Any]:
        formula, dtype = self._formula, arguments[0].dtype
        data = with_arrays(formula.data, lambda x: sys.modules["jax"].numpy.asarray(x, dtype))
        data = data.narrowed(cases) if cases else data
        library = _Jax(dtype.itemsize, is_usual)
        return (formula.evaluate(library, data, formula.quantity, arguments),)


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

    def _prepare(self, formula: Formula) -> None:
        super()._prepare(formula)
        self._torch = torch = sys.modules["torch"]
        self._on_host = with_arrays(formula.data, lambda x: torch.from_numpy(np.array(x)))
        # Nothing may be set up while PyTorch traces or transforms, so the usual types are ready.
        self._data = {
            (kind, torch.device("cpu")): self._moved(kind, "cpu")
            for kind in (torch.float32, torch.float64)
        }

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
        data = self._data.get((working, device))
        if data is None:
            data = self._moved(working, device)
            if not is_tracing:
                self._data[working, device] = data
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
    return x if isinstance(x, (list, tuple)) else torch.as_tensor(x)


def _kind_of_result(torch: Any, arguments: list[Any]) -> tuple[Any, Any]:
    """Return the result's dtype and device, by PyTorch's rules for the sum of the tensors."""
    total = torch.as_tensor(sum([x for x in arguments if isinstance(x, torch.Tensor)], 0.0))
    return total.dtype, total.device


def _as_tensor(torch: Any, x: Any, dtype: Any, device: Any) -> Any:
    if isinstance(x, float):
        return torch.full((), x, dtype=dtype, device=device)
    if isinstance(x, (list, tuple)):
        return torch.tensor(x, dtype=dtype, device=device)
    return x.to(device, dtype)
