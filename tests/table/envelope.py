"""A stream's slopes in the rate and the cost, by the envelope theorem and no difference of tables.

Differentiating V_n + σ²/(2n²)·V_xx = cost + rate·V gives the same equation for a slope u, with the
source V for the rate and 1 for the cost, and with u = 0 on both bounds. Since V_x stays continuous
there, a bound moves by -u_x/V_xx.
"""

import numpy as np
from scipy.linalg import solve_banded

import freeboundary as fb


def slopes(mean, n, sigma, cost, rate, nodes=400, steps=800):
    """Return, for the value and the two bounds, the slopes in the rate and the cost."""
    problem = fb.SamplingProblem(sigma, cost=cost, discount_rate=rate, discrete=False)
    last = 30 * max(n, min((sigma / cost) ** (2 / 3), 1e3 / (rate or 1e-300)))
    times, y = np.geomspace(last, n, steps), np.linspace(0, 1, nodes + 1)
    lower, upper = problem.bounds(times)
    width, step, h = upper - lower, np.log(last / n) / (steps - 1), 1 / nodes
    x = lower[:, None] + width[:, None] * y[1:-1]
    moving = np.gradient(x, step, axis=0, edge_order=2) / width[:, None] / (2 * h)
    values, u, before = problem.value(x, times[:, None]), *np.zeros((2, nodes - 1, 2))
    for t, w, drift, value in zip(times, width, moving, values, strict=True):  # By BDF2, in -ln n.
        spread = sigma**2 / (2 * t) / (w * h) ** 2
        middle = np.full(nodes - 1, 1.5 / step + 2 * spread + rate * t)
        bands = [np.roll(-spread - drift, 1), middle, np.roll(drift - spread, -1)]
        source = t * np.column_stack([value, np.ones(nodes - 1)])
        before, u = u, solve_banded((1, 1), bands, (2 * u - before / 2) / step - source)
    bend = 2 * n**2 / sigma**2 * (cost + rate * np.array([0, upper[-1]])) * width[-1] * h
    return {
        "value": [np.interp(mean, x[-1], each) for each in u.T],
        "lower": -(2 * u[0] - u[1] / 2) / bend[0],
        "upper": (2 * u[-1] - u[-2] / 2) / bend[1],
    }
