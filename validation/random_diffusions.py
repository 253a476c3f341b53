"""Seeded random problems of the kinds that defeat a solver, each with a known answer.

No oracle shares code with the package. Each is a closed form, or a quadrature by SciPy.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize
from scipy.special import ndtr

import freeboundary as fb
from freeboundary.processes import BrownianMotion, GeometricBrownianMotion

#: An answer is wrong if it is off by more than WRONG·(the case's scale), which is a premium.
WRONG = 1e-4


def density(z: float) -> float:
    """The standard normal one."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


class Case(NamedTuple):
    """A problem, the x at which it is asked at time t, the right value, and a premium's size."""

    problem: fb.DiffusionProblem
    x: float
    value: float
    scale: float
    t: float = 0.0


class Market(NamedTuple):
    """A price that starts at 100, with its drift and volatility, a discount rate and an end."""

    drift: float
    volatility: float
    rate: float
    end: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Market":
        """Of the sizes that are usual in a year."""
        return cls(*rng.uniform([-0.05, 0.1, 0.01, 0.3], [0.1, 0.5, 0.1, 3]).tolist())

    def problem(self, reward: Any, **terms: Any) -> fb.DiffusionProblem:
        """Asked about from 70 to 140."""
        process = GeometricBrownianMotion(self.drift, self.volatility)
        ranges = {"x_range": (70, 140), "t_range": (0, self.end)}
        return fb.DiffusionProblem(process, reward, discount_rate=self.rate, **ranges, **terms)

    def chance_above(self, level: float, time: float, x: float = 100.0) -> float:
        """That the price is above a level after a time."""
        mean = math.log(x / level) + (self.drift - self.volatility**2 / 2) * time
        return float(ndtr(mean / (self.volatility * math.sqrt(time))))

    def put(self, strike: float, time: float, x: float = 100.0) -> float:
        """The Black-Scholes value of a European put."""
        shifted = self._replace(drift=self.drift + self.volatility**2)
        shares = x * math.exp(self.drift * time) * (1 - shifted.chance_above(strike, time, x))
        cash = strike * (1 - self.chance_above(strike, time, x))
        return math.exp(-self.rate * time) * (cash - shares)


def two_looks(rng: np.random.Generator) -> Case:
    """A Bermudan put: the better of exercise and a European put at the first look."""
    market, strike, share = Market.draw(rng), rng.uniform(85, 120), rng.uniform(0.1, 0.9)
    first = share * market.end
    spread = market.volatility * math.sqrt(first)

    def at_first_look(z: float) -> float:
        x = 100 * math.exp(market.drift * first - spread**2 / 2 + spread * z)
        return max(strike - x, market.put(strike, market.end - first, x))

    expected = integrate.quad(lambda z: at_first_look(z) * density(z), -8, 8, epsrel=1e-8)[0]
    value = math.exp(-market.rate * first) * expected
    problem = market.problem(
        lambda x, t: np.maximum(strike - x, 0) * (t > 0), looks=[first, market.end]
    )
    return Case(problem, 100, value, value)


def seasonal_income(rng: np.random.Generator) -> Case:
    """An income that is always positive, so that nobody stops; with or without looks."""
    market, (depth, phase) = Market.draw(rng), rng.random(2)
    frequency = 2 * math.pi * rng.uniform(0.3, 4)
    looks = [market.end * rng.uniform(0.2, 0.8), market.end] if rng.random() < 0.8 else None

    def season(t: Any) -> Any:
        return 1 + 0.9 * depth * np.cos(frequency * t + 6 * phase)

    growth = market.drift - market.rate
    value = integrate.quad(lambda t: 100 * math.exp(growth * t) * season(t), 0, market.end)[0]
    problem = market.problem(lambda x, t: 0 * x, income=lambda x, t: x * season(t), looks=looks)
    return Case(problem, 100, value, value)


def jumps(rng: np.random.Generator) -> Case:
    """A digital option, or one that pays only in a band that may be narrow, at one look."""
    market, low = Market.draw(rng), rng.choice([100.0, rng.uniform(90, 115)])
    high = low * (1 + 10 ** rng.uniform(-2.5, 1))
    chance = market.chance_above(low, market.end) - market.chance_above(high, market.end)
    problem = market.problem(
        lambda x, t: 1.0 * ((low < x) & (x < high)) * (t > 0), looks=[market.end]
    )
    value = math.exp(-market.rate * market.end) * chance
    return Case(problem, 100, value, value)


def payment_at_horizon(rng: np.random.Generator) -> Case:
    """A European put, as a reward that is 0 until the end."""
    market, strike = Market.draw(rng), rng.uniform(85, 120)
    problem = market.problem(lambda x, t: np.maximum(strike - x, 0) * (t >= market.end))
    value = market.put(strike, market.end)
    return Case(problem, 100, value, value)


def added_constant(rng: np.random.Generator) -> Case:
    """|x| + constant at a running cost c. With no end, the premium at 0 is volatility²/(4c)."""
    volatility, cost = 10 ** rng.uniform(-0.5, 0.5, 2)
    bound = volatility**2 / (2 * cost)
    constant = rng.choice([-1, 1]) * bound * 10 ** rng.uniform(0, 6)
    problem = fb.DiffusionProblem(
        BrownianMotion(0, volatility),
        lambda x, t: np.abs(x) + constant,
        cost=cost,
        x_range=(-2 * bound, 2 * bound),
        t_range=(0, 40 * (bound / volatility) ** 2),  # The chance to last that long is e⁻⁴⁹.
    )
    return Case(problem, 0, constant + bound / 2, bound / 2)


def strong_drift(rng: np.random.Generator) -> Case:
    """max(x, 0) with a drift upwards of 2 to 50 deviations, so that one waits to the end."""
    volatility = 10 ** rng.uniform(-1.7, -0.3)
    x = rng.uniform(-1, 0)
    z = (x + 1) / volatility
    value = volatility * float(z * ndtr(z) + density(z))
    problem = fb.DiffusionProblem(
        BrownianMotion(1, volatility),
        lambda x, t: np.maximum(x, 0),
        x_range=(-1, 1),
        t_range=(0, 1),
    )
    return Case(problem, x, value, 1.0)


def drift_to_a_look(rng: np.random.Generator) -> Case:
    """A tent that is paid at one look, from the upstream end of the range and a late time."""
    drift, volatility, end = rng.choice([-1.0, 1.0]), rng.uniform(0.1, 0.5), rng.uniform(3, 12)
    x, left = -drift * rng.uniform(0.8, 1), rng.uniform(0.6, 1.8)
    mean, spread = x + drift * left, volatility * math.sqrt(left)
    z = (mean - np.array([-0.5, 0, 0.5])) / spread
    value = spread * float((z * ndtr(z) + np.vectorize(density)(z)) @ [1, -2, 1])
    ranges = {"x_range": (-1, 1), "t_range": (0, end), "looks": [end]}
    problem = fb.DiffusionProblem(
        BrownianMotion(drift, volatility), lambda x, t: np.maximum(0.5 - np.abs(x), 0), **ranges
    )
    return Case(problem, x, value, 0.5, end - left)


def jump_at_a_date(rng: np.random.Generator) -> Case:
    """A call on a share with no yield, which expires on a round date before the horizon."""
    market, strike = Market.draw(rng), rng.uniform(85, 120)
    market = market._replace(drift=market.rate, end=float(rng.choice([1, 2])))
    date = market.end * rng.integers(2, 19) / 20
    problem = market.problem(lambda x, t: np.maximum(x - strike, 0) * (t < date))
    value = market.put(strike, date) + 100 - strike * math.exp(-market.rate * date)
    return Case(problem, 100, value, value)


def _perpetual_put(market: Market, strike: float) -> Case:
    """A put that is as good as perpetual, whose value is McKean's (1965) power of the price."""

    def characteristic(power: float) -> float:
        return market.volatility**2 / 2 * power * (power - 1) + market.drift * power - market.rate

    power = optimize.brentq(characteristic, -1e9, 0)
    bound = strike * power / (power - 1)
    value = (strike - bound) * (100 / bound) ** power
    return Case(market.problem(lambda x, t: np.maximum(strike - x, 0)), 100, value, value)


def long_horizon(rng: np.random.Generator) -> Case:
    """A put whose end is discounted by 20 to 200 e-folds."""
    market, strike = Market.draw(rng), rng.uniform(85, 100)
    rate = market.rate + 0.03
    return _perpetual_put(market._replace(rate=rate, end=rng.uniform(20, 200) / rate), strike)


def thin_layer(rng: np.random.Generator) -> Case:
    """A put at the money, which a drift of 10 to 1,000 deviations carries out of it at once."""
    market, drift, deviations = Market.draw(rng), rng.uniform(0.02, 0.1), 10 ** rng.uniform(1, 3)
    volatility = drift * math.sqrt(market.end) / deviations
    return _perpetual_put(market._replace(drift=drift, volatility=volatility), 100)


KINDS: dict[str, Callable[[np.random.Generator], Case]] = {
    "Two looks": two_looks,
    "An income that varies in time": seasonal_income,
    "Jumps in the reward": jumps,
    "A payment at the horizon": payment_at_horizon,
    "An added constant": added_constant,
    "A strong drift": strong_drift,
    "A drift towards a look": drift_to_a_look,
    "A reward that jumps at a date": jump_at_a_date,
    "A long horizon": long_horizon,
    "A thin layer": thin_layer,
}


def verdict(kind: str, seed: int) -> str:
    """One of "right", "warned", "falsely warned" and "silently wrong"."""
    case = KINDS[kind](np.random.default_rng(seed))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fb.AccuracyWarning)
        found = fb.solve(case.problem).value(case.x, case.t)
    if abs(found - case.value) <= WRONG * case.scale:
        return "falsely warned" if caught else "right"
    return "warned" if caught else "silently wrong"
