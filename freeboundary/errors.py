"""The package's own exception and warnings."""

import sys
import warnings


class TableError(Exception):
    """A table file is missing, damaged, foreign or of a newer format."""

    __module__ = "freeboundary"


class ExtrapolationWarning(UserWarning):
    """A look-up lay above a table's range, so an asymptotic form answered it."""

    __module__ = "freeboundary"


class AccuracyWarning(UserWarning):
    """The lattice does not resolve the answer that was asked for. The text says what to change."""

    __module__ = "freeboundary"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line of the user's own code that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
