"""Types that tell a checker that scalars give a float, and arrays an array.

Each decorator here changes only what a checker sees.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Many: TypeAlias = NDArray[Any] | Sequence[Any]
Decision: TypeAlias = Literal["sample", "accept", "reject"]
Pair: TypeAlias = tuple[float, float]
Pairs: TypeAlias = tuple[Floats, Floats]
One = TypeVar("One", covariant=True)
Each = TypeVar("Each", covariant=True)


class OfS(Protocol[One, Each]):
    """A function of s."""

    @overload
    def __call__(self, s: float) -> One: ...
    @overload
    def __call__(self, s: Many) -> Each: ...
    @overload
    def __call__(self, s: ArrayLike) -> Any: ...


class OfW(Protocol):
    """A function of w."""

    @overload
    def __call__(self, w: float) -> float: ...
    @overload
    def __call__(self, w: Many) -> Floats: ...
    @overload
    def __call__(self, w: ArrayLike) -> Any: ...


class OfState(Protocol[One, Each]):
    """A function of (w, s)."""

    @overload
    def __call__(self, w: float, s: float) -> One: ...
    @overload
    def __call__(self, w: Many, s: Many | float) -> Each: ...
    @overload
    def __call__(self, w: float, s: Many) -> Each: ...
    @overload
    def __call__(self, w: ArrayLike, s: ArrayLike) -> Any: ...


class OfStateOrX(Protocol):
    """A function of (w, s), which may be called x and t."""

    @overload
    def __call__(self, w: float, s: float) -> float: ...
    @overload
    def __call__(self, w: Many, s: Many | float) -> Floats: ...
    @overload
    def __call__(self, w: float, s: Many) -> Floats: ...
    @overload
    def __call__(self, w: ArrayLike, s: ArrayLike) -> Any: ...
    @overload
    def __call__(self, w: ArrayLike, *, t: ArrayLike) -> Any: ...
    @overload
    def __call__(self, *, x: ArrayLike, t: ArrayLike) -> Any: ...


class PairOfSOrT(Protocol):
    """Two bounds at s, which may be called t."""

    @overload
    def __call__(self, s: float) -> Pair: ...
    @overload
    def __call__(self, s: Many) -> Pairs: ...
    @overload
    def __call__(self, s: ArrayLike) -> Any: ...
    @overload
    def __call__(self, *, t: ArrayLike) -> Any: ...


class OfBelief(Protocol):
    """A function of (mean, n). Parameters that are arrays make an array of any result."""

    @overload
    def __call__(self, mean: float, n: float) -> float: ...
    @overload
    def __call__(self, mean: Many, n: Many | float) -> Floats: ...
    @overload
    def __call__(self, mean: float, n: Many) -> Floats: ...
    @overload
    def __call__(self, mean: ArrayLike, n: ArrayLike) -> Any: ...


class BoundsOfN(Protocol):
    """Two bounds at n."""

    @overload
    def __call__(self, n: float, *, corrected: bool = ...) -> Pair: ...
    @overload
    def __call__(self, n: Many, *, corrected: bool = ...) -> Pairs: ...
    @overload
    def __call__(self, n: ArrayLike, *, corrected: bool = ...) -> Any: ...


class DecisionOfBelief(Protocol):
    """A word for (mean, n)."""

    @overload
    def __call__(self, mean: float, n: float, *, corrected: bool = ...) -> Decision: ...
    @overload
    def __call__(self, mean: ArrayLike, n: ArrayLike, *, corrected: bool = ...) -> Any: ...


Argument = TypeVar("Argument", contravariant=True)


class Tensor(Protocol):
    """An array of JAX or PyTorch, neither of which need be installed."""

    @property
    def shape(self) -> Any: ...


#: What the functions for Numba take, and what those for JAX and PyTorch take.
Scalar: TypeAlias = float | np.floating[Any] | np.integer[Any]
Tensors: TypeAlias = float | Tensor | list[Any] | tuple[Any, ...]


class FunctionOfS(Protocol[Argument, One]):
    """A table's boundary, for a back end."""

    def __call__(self, s: Argument) -> One: ...


class FunctionOfW(Protocol[Argument, One]):
    """A table's inverse boundary, for a back end."""

    def __call__(self, w: Argument) -> One: ...


class FunctionOfState(Protocol[Argument, One]):
    """A table's value or premium, for a back end."""

    def __call__(self, w: Argument, s: Argument) -> One: ...


class FunctionOfN(Protocol[Argument, One]):
    """A bound of one problem, for a back end."""

    def __call__(self, n: Argument) -> One: ...


class FunctionOfBelief(Protocol[Argument, One]):
    """Any other answer of one problem, for a back end."""

    def __call__(self, mean: Argument, n: Argument) -> One: ...


class BoundOfAnyProblem(Protocol[Argument, One]):
    """A bound from `freeboundary.function`."""

    def __call__(
        self,
        n: Argument,
        sigma: Argument,
        cost: Argument,
        discount_rate: Argument,
        standard: Argument,
    ) -> One: ...


class AnswerOfAnyProblem(Protocol[Argument, One]):
    """The value or premium from `freeboundary.function`."""

    def __call__(
        self,
        mean: Argument,
        n: Argument,
        sigma: Argument,
        cost: Argument,
        discount_rate: Argument,
        standard: Argument,
    ) -> One: ...


_Worth: TypeAlias = Literal["value", "premium"]
_Bound: TypeAlias = Literal["lower", "upper"]
_Answer: TypeAlias = Literal[_Worth, "expected_samples", "pcs"]
_Numba: TypeAlias = Literal["numba"]
_Tracing: TypeAlias = Literal["jax", "torch"]
_Range: TypeAlias = Sequence[float] | Floats


class MakesTableFunctions(Protocol):
    """The signatures of `Table.function`."""

    @overload
    def __call__(
        self, name: _Worth, *, backend: _Numba = ...
    ) -> FunctionOfState[Scalar, float]: ...
    @overload
    def __call__(self, name: _Worth, *, backend: _Tracing) -> FunctionOfState[Tensors, Any]: ...
    @overload
    def __call__(
        self, name: Literal["boundary"], *, backend: _Numba = ...
    ) -> FunctionOfS[Scalar, float]: ...
    @overload
    def __call__(
        self, name: Literal["boundary"], *, backend: _Tracing
    ) -> FunctionOfS[Tensors, Any]: ...
    @overload
    def __call__(
        self, name: Literal["inverse_boundary"], *, backend: _Numba = ...
    ) -> FunctionOfW[Scalar, float]: ...
    @overload
    def __call__(
        self, name: Literal["inverse_boundary"], *, backend: _Tracing
    ) -> FunctionOfW[Tensors, Any]: ...


class MakesFunctions(Protocol):
    """The signatures of `freeboundary.function`."""

    @overload
    def __call__(
        self, name: _Worth, *, backend: _Numba = ..., discrete: bool = ...
    ) -> AnswerOfAnyProblem[Scalar, float]: ...
    @overload
    def __call__(
        self, name: _Worth, *, backend: _Tracing, discrete: bool = ...
    ) -> AnswerOfAnyProblem[Tensors, Any]: ...
    @overload
    def __call__(
        self, name: _Bound, *, backend: _Numba = ..., discrete: bool = ...
    ) -> BoundOfAnyProblem[Scalar, float]: ...
    @overload
    def __call__(
        self, name: _Bound, *, backend: _Tracing, discrete: bool = ...
    ) -> BoundOfAnyProblem[Tensors, Any]: ...


class MakesProblemFunctions(Protocol):
    """The signatures of `SamplingProblem.function`."""

    @overload
    def __call__(
        self, name: _Answer, *, n_range: _Range, backend: _Numba = ...
    ) -> FunctionOfBelief[Scalar, float]: ...
    @overload
    def __call__(
        self, name: _Answer, *, n_range: _Range, backend: _Tracing
    ) -> FunctionOfBelief[Tensors, Any]: ...
    @overload
    def __call__(
        self, name: _Bound, *, n_range: _Range, backend: _Numba = ...
    ) -> FunctionOfN[Scalar, float]: ...
    @overload
    def __call__(
        self, name: _Bound, *, n_range: _Range, backend: _Tracing
    ) -> FunctionOfN[Tensors, Any]: ...


def _same(function: Any) -> Any:
    return function


of_s: Callable[[Any], OfS[float, Floats]] = _same
pair_of_s_or_t: Callable[[Any], PairOfSOrT] = _same
of_state_or_x: Callable[[Any], OfStateOrX] = _same
of_w: Callable[[Any], OfW] = _same
of_state: Callable[[Any], OfState[float, Floats]] = _same
pair_of_state: Callable[[Any], OfState[Pair, Pairs]] = _same
of_belief: Callable[[Any], OfBelief] = _same
bounds_of_n: Callable[[Any], BoundsOfN] = _same
decision_of_belief: Callable[[Any], DecisionOfBelief] = _same
makes_table_functions: Callable[[Any], MakesTableFunctions] = _same
makes_functions: Callable[[Any], MakesFunctions] = _same
makes_problem_functions: Callable[[Any], MakesProblemFunctions] = _same
