"""A table's functions for JAX and PyTorch, which trace `array_lookup` themselves.

So derivatives of any order are those of the splines, and nothing leaves the device.
"""

import functools
import importlib
import sys
from typing import Any

import numpy as np

from .array_lookup import last_depth, look_up_anywhere
from .lookup import BOUNDARY
from .splines import SUPPORT, Six, Splines, dot

#: By bytes per number: a length whose cube's reciprocal, as in a second derivative, is finite.
_TINY = {4: 1e-12, 8: 1e-100}
_CHUNK = 1 << 16  # Points: enough for PyTorch to use two threads, and few enough for the cache.


class _Traced:
    """A function of (w, s), or for the boundary of s alone. It can be pickled."""

    module: str
    library_name: str

    def __init__(self, quantity: int, splines: Splines) -> None:
        try:
            importlib.import_module(self.module)
        except ImportError as error:
            raise ImportError(
                f'backend="{self.module}" needs {self.library_name}: pip install {self.module}'
            ) from error
        self._quantity, self._splines, self._depth = quantity, splines, last_depth(splines)
        self.__name__ = "table_look_up"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._quantity, self._splines)

    def _state(self, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
        wanted = ("s",) if self._quantity == BOUNDARY else ("w", "s")
        if len(arguments) != len(wanted):
            raise TypeError(
                f"this function takes ({', '.join(wanted)}), but got {len(arguments)} argument(s)"
            )
        return arguments[0], arguments[-1]


class _Gathers:
    """An `array_lookup.Library`, but for the functions that differ between the two."""

    def __init__(self, xp: Any, curve: Any, surface: Any, stride: int, depth: float) -> None:
        self.xp, self.last_depth, self.tiny = xp, depth, _TINY[curve.dtype.itemsize]
        self._curve, self._surface, self._stride = curve, surface, stride

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        """The entries that lie so far beyond each index."""
        raise NotImplementedError

    def dot(self, x: Any, y: Any) -> Any:
        return dot(x, y)

    def curve(self, row: Any, along: Six) -> Any:
        return self._sum(self._curve, row, 0, along)

    def surface(self, first: Any, along: Six, across: Six) -> Any:
        rows = [self._sum(self._surface, first, i * self._stride, across) for i in range(SUPPORT)]
        return self.dot(rows, along)

    def _sum(self, array: Any, first: Any, offset: int, by: Six) -> Any:
        return self.dot([self.gather(array, first, offset + j) for j in range(SUPPORT)], by)


class _Jax(_Gathers):
    def erfc(self, x: Any) -> Any:
        return sys.modules["jax"].lax.erfc(x)

    def split(self, position: Any, last: int) -> tuple[Any, Any]:
        whole = self.xp.minimum(self.xp.floor(position), last)
        return whole.astype("int32"), position - whole

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        return array.take(first + offset, mode="clip")


class _Torch(_Gathers):
    def erfc(self, x: Any) -> Any:
        return self.xp.erfc(x)

    def split(self, position: Any, last: int) -> tuple[Any, Any]:
        whole = position.detach().floor().clamp(max=last)
        return whole.int(), position - whole

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        return array[offset:].index_select(0, first)

    def dot(self, x: Any, y: Any) -> Any:
        """With one pass over the memory for each term, and not two."""
        total = x[0] * y[0]
        for j in range(1, SUPPORT):
            total = total.addcmul(x[j], y[j])
        return total


class JaxFunction(_Traced):
    """Outside `jit`, it is compiled once for each shape."""

    module, library_name = "jax", "JAX"

    def __call__(self, *arguments: Any) -> Any:
        """Broadcast, and keep the dtype."""
        xp = sys.modules["jax"].numpy
        w, s = (x if isinstance(x, int | float) else xp.asarray(x) for x in self._state(arguments))
        return self._compiled(w, s)

    @functools.cached_property
    def _compiled(self) -> Any:
        return sys.modules["jax"].jit(self._promoted)

    def _promoted(self, w: Any, s: Any) -> Any:
        from .jax_chunks import in_chunks

        xp = sys.modules["jax"].numpy
        dtype = xp.result_type(w, s, float)
        working = xp.promote_types(dtype, xp.float32)
        w, s = xp.broadcast_arrays(xp.asarray(w, working), xp.asarray(s, working))
        return in_chunks(self._look_up)(w, s).astype(dtype)

    def _look_up(self, w: Any, s: Any) -> Any:
        xp, splines = sys.modules["jax"].numpy, self._splines
        curve, surface = xp.asarray(splines.curve, s.dtype), xp.asarray(splines.surface, s.dtype)
        library = _Jax(xp, curve, surface, splines.stride, self._depth)
        return look_up_anywhere(library, splines, self._quantity, w, s)


class TorchFunction(_Traced):
    """The coefficients are moved to a device when it first asks for them."""

    module, library_name = "torch", "PyTorch"

    def __init__(self, quantity: int, splines: Splines) -> None:
        super().__init__(quantity, splines)
        self._torch = torch = sys.modules["torch"]
        self._layout = splines._replace(curve=None, surface=None)
        self._on_host = [torch.from_numpy(np.array(x)) for x in (splines.curve, splines.surface)]
        self._moved: dict[Any, list[Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        """Broadcast, and keep the dtype and the device."""
        torch = self._torch
        w, s = (
            x if isinstance(x, (int, float)) else torch.as_tensor(x) for x in self._state(arguments)
        )
        total = torch.as_tensor(w + s)  # It has the type and the device that they promote to.
        dtype = total.dtype if total.dtype.is_floating_point else torch.get_default_dtype()
        working = torch.promote_types(dtype, torch.float32)
        w, s = torch.broadcast_tensors(
            *[torch.as_tensor(x, dtype=working, device=total.device) for x in (w, s)]
        )
        curve, surface = self._coefficients(working, total.device)
        library = _Torch(torch, curve, surface, self._layout.stride, self._depth)
        look_up = functools.partial(look_up_anywhere, library, self._layout, self._quantity)
        if s.device.type != "cpu" or torch.compiler.is_compiling():
            return look_up(w.reshape(-1), s.reshape(-1)).reshape(s.shape).to(dtype)
        pieces = zip(w.reshape(-1).split(_CHUNK), s.reshape(-1).split(_CHUNK), strict=True)
        found = [look_up(x, y, self._may_be_above(y)) for x, y in pieces]
        return torch.cat(found).reshape(s.shape).to(dtype)

    def _may_be_above(self, s: Any) -> bool:
        """Under `vmap` or a tracer, there is no telling."""
        try:
            return self._torch.jit.is_tracing() or bool((s > self._layout.s_max).any())
        except RuntimeError:
            return True

    def _coefficients(self, dtype: Any, device: Any) -> list[Any]:
        if device.type == "cpu" or self._torch.compiler.is_compiling():
            return [x.to(device, dtype) for x in self._on_host]
        if (dtype, device) not in self._moved:
            self._moved[dtype, device] = [x.to(device, dtype) for x in self._on_host]
        return self._moved[dtype, device]
