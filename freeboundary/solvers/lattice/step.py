"""One step: up, nowhere or down by dw with probabilities (1/6, 2/3, 1/6), in time ds = dw²/3.

These match five moments of the normal, so the error away from a boundary is O(dw⁴). The lattice
carries the premium u = V - R, which keeps its digits where it is far below the reward R:

    u ← max(keep·(E[u] + gain) - charge·loss, 0),

where gain = E[R later] - R now, and loss = cost - income + discount·R.
"""

import math

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import jitable
from .boundary import feed_back

_TINY = 1e-250  # Anything less is 0, because denormal numbers are slow.
_RESCAN = 32  # Steps between searches for new boundaries.


@jitable
def step_factors(discount: float, samples: float) -> tuple[float, float]:
    """The discount factor over a step of so many samples, and the step's discounted length."""
    x = discount * samples
    if x < 1e-4:
        charge = samples * (1 - x / 2 * (1 - x / 3 * (1 - x / 4)))
    else:
        charge = -math.expm1(-x) / discount
    return 1 - discount * charge, charge


def advance(
    fields: Array,
    sources: Array,
    degrees: np.ndarray,
    clock: tuple[float, float, float, float, int, bool],
    wanted: np.ndarray,
    snapshots: Array,
    work: Array,
    edges: np.ndarray,
) -> None:
    """Step `fields` in place: the premium and, if there is a second row, a tally.

    A tally is the expected rise in some other payoff by the time of stopping. `sources[m]` holds
    the coefficient of tᵐ in the gain, the loss and the tally's gain, up to their `degrees`, as t
    runs from -1 to 1. `snapshots[j]` gets the fields after `wanted[j]` steps. `work` and `edges`
    are scratch space.
    """
    s, ds, side, discount, steps, fit = clock
    one, size, stay = np.uint64(1), np.uint64(fields.shape[1]), 1 - 2 * side
    old, new, now = fields, work[: len(fields)], work[len(fields) :]
    taken = found = 0
    for k in range(steps + 1):
        while taken < len(wanted) and wanted[taken] == k:
            for f in range(len(fields)):
                for i in range(size):
                    snapshots[taken, f, i] = old[f, i]
            taken += 1
        if k == steps:
            break
        for f in range(len(now)):
            for m in range(degrees[f] if degrees[f] or k == 0 else -1, -1, -1):
                t = 2 * k / steps - 1 if m < degrees[f] else 0.0
                for i in range(size):
                    now[f, i] = now[f, i] * t + sources[m, f, i]
        if fit and k % _RESCAN == 0:  # Each boundary as its outermost node, negated if a lower one.
            found = 0
            for i in range(one, size):
                if (old[0, i - one] > 0) != (old[0, i] > 0):
                    edges[found] = -np.int64(i) if old[0, i] > 0 else np.int64(i - one)
                    found += 1
        keep, charge = step_factors(discount, ds / ((s + k * ds) * (s + (k + 1) * ds)))
        for i in range(one, size - one):  # Unsigned indices and no branch let this vectorize.
            mean = side * (old[0, i - one] + old[0, i + one]) + stay * old[0, i]
            value = keep * (mean + now[0, i]) - charge * now[1, i]
            new[0, i] = value if value > _TINY else 0.0
        for f in range(1, len(fields)):
            for i in range(one, size - one):
                mean = side * (old[f, i - one] + old[f, i + one]) + stay * old[f, i] + now[2, i]
                goes_on = (new[0, i] > 0) | (keep * now[0, i] >= charge * now[1, i])
                new[f, i] = mean if goes_on else 0.0
        for e in range(found):
            edges[e] = feed_back(old, new, edges[e], now, keep / (2 * side), charge / (2 * side))
        old, new = new, old
