"""Marks and helpers that several test files share."""

import pytest

#: For a costly test of the `table` fixture: only `make test-all` repeats it for the second table.
one_quick_table = pytest.mark.parametrize(
    "table", ["discounted", pytest.param("undiscounted", marks=pytest.mark.slow)], indirect=True
)


def enable_x64():
    """Return JAX's context for float64, which its older versions keep in `jax.experimental`."""
    import jax.experimental

    return (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64()
