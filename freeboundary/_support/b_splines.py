"""The uniform B-splines that reach a cell, for floats and for arrays."""

from typing import Any

from .jit import jitable

Six = tuple[Any, Any, Any, Any, Any, Any]

#: This many B-splines reach each point, if they are quintic and if they are cubic.
SUPPORT, CUBIC_SUPPORT = 6, 4


@jitable
def weights(t: Any) -> Six:
    """Return the six B-splines, times 120, at a fraction t of the way across a cell."""
    r = 1.0 - t
    a, b = 1.0 + t, 1.0 + r  # The distances to the knots one cell further out.
    t2, r2 = t * t, r * r
    a2, b2 = a * a, b * b
    t5, r5 = t2 * t2 * t, r2 * r2 * r
    return (
        r5,
        b2 * b2 * b - 6.0 * r5,
        66.0 + t2 * (30.0 * t2 - 60.0) - 10.0 * t5,
        66.0 + r2 * (30.0 * r2 - 60.0) - 10.0 * r5,
        a2 * a2 * a - 6.0 * t5,
        t5,
    )


@jitable
def cubic_weights(t: Any) -> tuple[Any, Any, Any, Any]:
    """Return the four cubic B-splines, times 6, at a fraction t of the way across a cell."""
    r = 1.0 - t
    return r * r * r, 4.0 + t * t * (3.0 * t - 6.0), 4.0 + r * r * (3.0 * r - 6.0), t * t * t


@jitable
def slopes(t: Any) -> Six:
    """Return the derivatives of `weights`."""
    r = 1.0 - t
    t2, r2 = t * t, r * r
    return (
        -5.0 * r2 * r2,
        -5.0 - r * (20.0 + r * (30.0 + r * (20.0 - 25.0 * r))),
        t * (t2 * (120.0 - 50.0 * t) - 120.0),
        r * (120.0 - r2 * (120.0 - 50.0 * r)),
        5.0 + t * (20.0 + t * (30.0 + t * (20.0 - 25.0 * t))),
        5.0 * t2 * t2,
    )


@jitable
def dot(x: Six, y: Six) -> Any:
    """Return the dot product of two 6-tuples."""
    a, b, c, d, e, f = x
    p, q, r, s, t, u = y
    return a * p + b * q + c * r + (d * s + e * t + f * u)
