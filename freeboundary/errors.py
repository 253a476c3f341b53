"""The package's own exception and warnings."""

import functools
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar, cast


class TableError(Exception):
    """A table file is missing, damaged, foreign or of a newer format.

    See Also
    --------
    freeboundary.load : Load a shipped table by name, or a table or a `Solution` from a file.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.load("missing.h5")
    Traceback (most recent call last):
        ...
    freeboundary.TableError: ...
    """

    __module__ = "freeboundary"


class ExtrapolationWarning(UserWarning):
    """A look-up lay above a table's range, so an asymptotic form answered it.

    See Also
    --------
    freeboundary.TableInfo : How a table was made, and how good it is.
    freeboundary.AccuracyWarning : An answer may be less accurate than is promised.

    Examples
    --------
    >>> import freeboundary as fb
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     bound = fb.load("undiscounted").boundary(1e12)
    >>> caught[0].category.__name__
    'ExtrapolationWarning'
    """

    __module__ = "freeboundary"


class AccuracyWarning(UserWarning):
    """An answer may be less accurate than is promised. The text says what to change.

    A solver gives it for what it does not resolve, and a selection for samples that are too few,
    too skewed or constant. The answer is still returned. To make it an error, use
    ``warnings.simplefilter("error", fb.AccuracyWarning)``.

    See Also
    --------
    freeboundary.Solution.error : An estimate of the value's error.
    freeboundary.ExtrapolationWarning :
        A look-up lay above a table's range, so an asymptotic form answered it.

    Examples
    --------
    >>> import freeboundary as fb
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     index = fb.bernoulli_gittins_index(1, 1, discount_factor=0.9999, exact=False)
    >>> caught[0].category.__name__
    'AccuracyWarning'
    """

    __module__ = "freeboundary"


#: The kinds of warning that the call in hand has given, or None outside any such call.
_given: ContextVar[set[type[Warning]] | None] = ContextVar("given", default=None)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def warning_once(function: _Function) -> _Function:
    """Let one call of a function give at most one of our warnings of each kind."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        if _given.get() is not None:
            return function(*args, **kwargs)
        context = copy_context()  # It is dropped afterwards, however the call ends.
        context.run(_given.set, set())
        return context.run(function, *args, **kwargs)

    return cast(_Function, wrapper)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line of the user's own code that led here."""
    if (given := _given.get()) is not None:
        if category in given:
            return
        given.add(category)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
