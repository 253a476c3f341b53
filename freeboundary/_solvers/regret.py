"""The reward that is lost by stopping on another boundary than the optimal one.

Let the rule stop at β(s), and the optimal policy at b(s). The loss L = V - (the rule's value) obeys

    L_s = L_ww/2 - discount·L/s² + (cost + discount·w)/s² · [w > b]    for w < β,
    L = premium(β, s)                                                    at w = β.

So it comes from going on too long, or from stopping too soon, and both terms are 0 or more. Solving
for L itself keeps its relative accuracy, however small it is beside V.

The nodes move with β, and if that is far beyond b, their spacing grows with w. They carry linear
finite elements, which take the first term exactly even where β - b is less than a cell. Time is ln
s, with second-order backward differences.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

from .._problems.standardized import Problem
from .._support.arguments import Array
from .._support.threads import checkpoint

#: This many cells lie on each side of w = 0, at a `fineness` of 1. That finds the loss of a fair
#: rule within 0.3%.
_CELLS = 160
#: The steps in ln s grow by _GROWTH from _FIRST_STEP up to _STEP. The first are short because the
#: rule jumps away from the optimal boundary at the start.
_FIRST_STEP, _GROWTH, _STEP = 1e-7, 1.08, 0.0125


class Rule(NamedTuple):
    """A rule at each of the `times`: s, the optimal boundary, its own, and the premium there."""

    s: Array
    optimal: Array
    boundary: Array
    premium: Array


def times(low: float, high: float, fineness: float = 1.0) -> Array:
    """Return the s of the steps. All but the last are the same whatever `high` is."""
    step, growth = _STEP / fineness, _GROWTH ** (1 / fineness)
    graded = _FIRST_STEP * growth ** np.arange(math.log(step / _FIRST_STEP, growth))
    even = np.full(math.ceil(math.log(high / low) / step), step)
    s = low * np.exp(np.cumsum(np.concatenate([[0.0], graded, even])))
    return np.append(s[s < high * (1 - _FIRST_STEP / 2)] if s[1] < high else low, high)


def loss_at_zero(
    problem: Problem, rule: Rule, premium: Callable[[Array, float], Array], fineness: float = 1.0
) -> Array:
    """Return L(0, s) at the rule's times, if the optimal policy is followed below the first."""
    cells = round(_CELLS * fineness)
    nodes = functools.partial(_nodes, problem, np.linspace(0, 1, cells + 1))
    rule = rule._replace(boundary=np.append(rule.optimal[0], rule.boundary[1:]))
    moments = [Rule(*values) for values in zip(*rule, strict=True)]
    zero, log_s, found = cells * problem.is_open, np.log(rule.s), np.zeros(len(rule.s))
    recent: list[Array] = [np.zeros(zero + cells + 1)]  # The last losses, the latest first.
    for step, now in enumerate(moments[1:], 1):
        checkpoint()
        w = nodes(now, now.boundary / now.optimal)
        own, *earlier = _backward_weights(log_s[max(step - 2, 0) : step + 1])
        speed, known = own * w, np.zeros_like(w)
        for back, (weight, loss) in enumerate(zip(earlier, recent, strict=True), 1):
            then = moments[step - back]
            # Where these nodes would have been, had the rule kept its ratio to the optimum.
            before = nodes(then, now.boundary / now.optimal)
            speed = speed + weight * before
            known = known - weight * _carried(
                then, nodes(then, then.boundary / then.optimal), loss, before, premium
            )
        loss = _implicit_step(problem, now, w, speed, own, known)
        recent, found[step] = [loss, recent[0]], loss[zero]
    return np.maximum(found, 0)


def _nodes(problem: Problem, shares: Array, now: Rule, ratio: Array) -> Array:
    """Return nodes up to `ratio` times the optimal boundary, from 0 or from an open tail's end.

    They lie at sinh(a·share)/sinh(a) of the way, with a = ln(ratio). So near 0 their spacing stays
    a small part of the optimal boundary, however wide the rule is.
    """
    bend = math.log(ratio) if ratio > 1 else 0.0
    upper = ratio * now.optimal * (np.sinh(bend * shares) / math.sinh(bend) if bend else shares)
    if not problem.is_open:
        return upper
    return np.append(-problem.tail_reach(now.s) * shares[:0:-1] ** 2, upper)


def _carried(
    then: Rule, old: Array, loss: Array, w: Array, premium: Callable[[Array, float], Array]
) -> Array:
    """Return an earlier `loss`, which was at the `old` nodes, at the nodes w.

    Beyond the rule's boundary it has stopped, and lost the premium. But for a jump, that is a node
    at most, and the slope at the boundary carries it there.
    """
    result, beyond = np.interp(w, old, loss), w > old[-1]
    if beyond[-2]:
        result[beyond] = premium(w[beyond], float(then.s))
    elif beyond[-1]:
        result[-1] += (loss[-1] - loss[-2]) * (w[-1] - old[-1]) / (old[-1] - old[-2])
    return result


def _backward_weights(x: Array) -> list[float]:
    """Return the weights for the slope at the last of two or three points, last first."""
    *earlier, last = np.diff(x).tolist()
    if not earlier:
        return [1 / last, -1 / last]
    both = last + earlier[0]
    return [1 / last + 1 / both, -both / (last * earlier[0]), last / (both * earlier[0])]


def _implicit_step(
    problem: Problem, now: Rule, w: Array, speed: Array, own: float, known: Array
) -> Array:
    """Solve own·L - speed·L_w - s·L_ww/2 + discount·L/s = known + (the loss from going on)/s."""
    s, cells = float(now.s), np.diff(w)
    mass = np.zeros_like(w)
    mass[:-1] += cells / 2
    mass[1:] += cells / 2
    stiffness = s / (2 * cells)
    below, above = speed[1:] / 2 - stiffness, -speed[:-1] / 2 - stiffness
    diagonal = mass * (own + problem.discount / s)
    diagonal[1:] -= below
    diagonal[:-1] -= above
    # This is the part of each cell beyond the optimal boundary, which its two nodes share.
    beyond = np.clip(w[1:] - now.optimal, 0, cells)
    charge = problem.running_loss(w[1:] - beyond / 2) * beyond / s
    to_lower = charge * beyond / (2 * cells)
    load = mass * known
    load[:-1] += to_lower
    load[1:] += charge - to_lower
    diagonal[-1], below[-1], load[-1] = 1.0, 0.0, now.premium
    return dgtsv(below, diagonal, above, load)[3]
