"""The package's own exception and warning."""


class TableError(Exception):
    """A table file is missing, damaged, foreign or of a newer format."""


class ExtrapolationWarning(UserWarning):
    """A look-up lay above a table's range, so an asymptotic form answered it."""
