"""What the beliefs of every model share."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ... import _migrations
from ..._support.arguments import Array, broadcast, number, parameter
from ..._support.labels import common_labels


class Notes(NamedTuple):
    """What beliefs carry beside their parameters."""

    labels: tuple[Any, ...] | None = None
    cubes: Array | None = None  # The sums of cubed deviations, as far as the samples were seen.
    pooled: bool = False  # Whether each variance is to borrow from the others.
    hopeless: tuple[int, ...] = ()  # The alternatives that do not lend theirs.
    standard: float = np.inf  # It gives constant samples a scale. It is infinite if there is none.


class BeliefArrays:
    """Read-only arrays with one entry for each alternative."""

    __slots__ = ("__dict__", "__weakref__", "notes")
    notes: Notes

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """The alternatives' names, if they came with any."""
        return self.notes.labels

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items()
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "notes": tuple(self.notes)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(_migrations.beliefs_state(saved))
        object.__setattr__(self, "notes", Notes(*vars(self).pop("notes")))

    def _store(self: Any, given: tuple[ArrayLike, ...], *limits: dict[str, float]) -> None:
        named = dict(zip((field.name for field in fields(self)), given, strict=True))
        object.__setattr__(self, "notes", Notes(common_labels(**named)))
        arrays = {k: parameter(k, named[k], **x) for k, x in zip(named, limits, strict=True)}
        for name, array in zip(named, broadcast(**arrays), strict=True):
            if array.ndim > 1 or not array.size:
                raise ValueError(
                    f"give one number for each of 1 or more alternatives, not {array.shape}"
                )
            copy = np.array(array, ndmin=1)
            copy.flags.writeable = False
            object.__setattr__(self, name, copy)


Noted = TypeVar("Noted", bound=BeliefArrays)


def noted(beliefs: Noted, notes: Notes) -> Noted:
    """Give notes to beliefs that have just been made."""
    object.__setattr__(beliefs, "notes", notes)
    return beliefs


def floor_of(standard: float | None, minimize: bool) -> float:
    """Return the standard, signed so that larger is better, or -inf if there is none."""
    return -np.inf if standard is None else number("standard", standard) * (-1 if minimize else 1)
