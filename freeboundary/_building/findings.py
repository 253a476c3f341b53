"""What `check` reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.public import public


@public
class Finding(NamedTuple):
    """The worst error of one kind, its limit, and where it lies."""

    name: str
    error: float
    limit: float
    w: float
    s: float

    @property
    def passed(self) -> bool:
        """Whether the error is within the limit."""
        return self.error <= self.limit


@public
@dataclass(frozen=True)
class CheckReport:
    """What `freeboundary.check` found."""

    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        """Whether the table is as good as it claims."""
        return all(finding.passed for finding in self.findings)


def worst(name: str, errors: ArrayLike, limit: float, w: ArrayLike, s: ArrayLike) -> Finding:
    errors, w, s = (x.ravel() for x in np.broadcast_arrays(errors, w, s))
    i = np.argmax(errors)  # The first NaN, if there is one.
    return Finding(name, float(np.maximum(errors[i], 0)), limit, float(w[i]), float(s[i]))
