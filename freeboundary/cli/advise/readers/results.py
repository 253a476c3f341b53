"""What a file holds, once it has been read."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._support.arguments import Array
from .units import Unit

MAX_ALTERNATIVES = 10_000


@dataclass(frozen=True)
class Results:
    """What a file holds, by label and in the file's order, and how that was found.

    Attributes
    ----------
    samples, totals
        The samples, or else their n, mean and sum of squared deviations.
    runs
        The run of each sample, if that can pair it with those of other alternatives.
    units
        What the file says of its numbers' unit.
    """

    samples: dict[str, Array]
    reading: dict[str, Any]
    totals: dict[str, Array] = field(default_factory=dict)
    runs: dict[str, np.ndarray] = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        """The alternatives."""
        return list(self.samples or self.totals)


def tidy(label: str) -> str:
    """Return a label with its accents composed, and every kind of space a plain one."""
    if label.isascii():
        return label
    label = unicodedata.normalize("NFC", label)
    return "".join(" " if unicodedata.category(c) == "Zs" else c for c in label)
