"""Marks that several test files share."""

import pytest

#: For a costly test of the `table` fixture: only `make test-all` repeats it for the second table.
one_quick_table = pytest.mark.parametrize(
    "table", ["discounted", pytest.param("undiscounted", marks=pytest.mark.slow)], indirect=True
)
