"""Outputs as simulators and A/B tests give them.

Each model gives a pool: a column for each alternative, and a row for each run. The alternatives in
a row share their random numbers. Larger is better.
"""

import numpy as np

from freeboundary._support.arguments import Array

RUNS = 20_000


def inventory(rng: np.random.Generator) -> Array:
    """Minus the daily cost of six (s, S) policies over 100 days. Orders arrive overnight."""
    low, high = np.array([(40, 160), (80, 160), (80, 220), (120, 220), (120, 280), (160, 280)]).T
    stock, cost = high + np.zeros((RUNS, 1)), np.zeros((RUNS, len(low)))
    for demand in rng.exponential(60, (100, RUNS, 1)):
        stock = stock - demand
        order = np.where(stock < low, high - stock, 0)
        cost += 0.5 * stock.clip(0) - 8 * stock.clip(None, 0) + 100 * (order > 0) + 2 * order
        stock = stock + order
    return -cost / 100


def queue(rng: np.random.Generator) -> Array:
    """Minus the mean stay of 200 customers, 1.5 a minute, less a cost of the server's speed."""
    speed = np.linspace(2, 3.5, 6)
    stay, total = np.zeros((2, RUNS, len(speed)))
    for gap, work in rng.exponential(1, (200, 2, RUNS, 1)):
        stay = (stay - gap / 1.5).clip(0) + work / speed
        total += stay
    return -total / 200 - 0.1 * speed**2


def conversions(rng: np.random.Generator) -> Array:
    """0 or 1, with chances from 2% to 10%."""
    return 1.0 * (rng.random((RUNS, 5)) < np.linspace(0.02, 0.1, 5))


def revenue(rng: np.random.Generator) -> Array:
    """Lognormal(3.5, 0.8) with chances from 6% to 14%, and otherwise 0."""
    return (rng.random((RUNS, 5)) < np.linspace(0.06, 0.14, 5)) * rng.lognormal(3.5, 0.8, (RUNS, 5))


def lognormal(rng: np.random.Generator) -> Array:
    """Lognormal(0 to 0.6, 1.5)."""
    return rng.lognormal(np.linspace(0, 0.6, 5), 1.5, (RUNS, 5))
