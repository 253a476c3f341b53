"""What `check` reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.public import public


@public
class Finding(NamedTuple):
    """The worst error of one kind, its limit, and where it lies.

    Attributes
    ----------
    name : str
        What was tested.
    error : float
        The worst error. See `TableInfo` for what it is relative to.
    limit : float
        The most that the table's tolerances allow.
    w : float
        The standardized mean at which it lies.
    s : float
        The standardized variance at which it lies.

    See Also
    --------
    freeboundary.CheckReport : What `freeboundary.check` found.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.Finding("boundary", error=3e-8, limit=1e-8, w=0.25, s=1.0).passed
    False
    """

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
    """What `freeboundary.check` found.

    Attributes
    ----------
    findings : tuple of Finding
        The worst error of each kind that was tested.

    See Also
    --------
    freeboundary.check :
        Compare a table, between its nodes too, with the integral equations and the invariants.
    freeboundary.Finding : The worst error of one kind, its limit, and where it lies.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.CheckReport((fb.Finding("boundary", error=1e-10, limit=1e-8, w=0.25, s=1.0),)).passed
    True
    """

    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        """Whether the table is as good as it claims."""
        return all(finding.passed for finding in self.findings)


def worst(name: str, errors: ArrayLike, limit: float, w: ArrayLike, s: ArrayLike) -> Finding:
    errors, w, s = (x.ravel() for x in np.broadcast_arrays(errors, w, s))
    i = np.argmax(errors)  # This is the first NaN, if there is one.
    return Finding(name, float(np.maximum(errors[i], 0)), limit, float(w[i]), float(s[i]))
