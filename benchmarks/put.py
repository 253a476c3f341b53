"""An American put, beside QuantLib."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import QuantLib as ql

import freeboundary as fb
from validation.own_problems import PUT, PUT_PRICES

from .timing import Result, at_least, at_most, seconds


def _quantlib(engine: Callable[[Any], Any]) -> np.ndarray:
    today, days = ql.Date(1, 1, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    rates = (ql.YieldTermStructureHandle(ql.FlatForward(today, x, days)) for x in (0.0, 0.05))
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days)
    )
    spot, prices = ql.SimpleQuote(100), []
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(today, today + 365)
    )
    put.setPricingEngine(
        engine(ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), *rates, volatility))
    )
    for value in PUT_PRICES:
        spot.setValue(value)
        prices.append(put.NPV())
    return np.array(prices)


def _ours(accuracy: Any) -> np.ndarray:
    return fb.solve(PUT, accuracy=accuracy).value(np.log(np.array([*PUT_PRICES]) / 100) / 0.2, 2)


def _differences(size: int) -> np.ndarray:
    return _quantlib(lambda process: ql.FdBlackScholesVanillaEngine(process, size, size))


def _fixed_point(scheme: Any) -> np.ndarray:
    return _quantlib(lambda process: ql.QdFpAmericanEngine(process, scheme))


def measure() -> Iterator[Result]:
    """The largest error at three spots, against the fixed-point engine at its finest."""
    true = _fixed_point(ql.QdFpTanhSinhIterationScheme(30, 80, 1e-13))

    def run(job: Callable[[], np.ndarray]) -> tuple[float, float]:
        return np.abs(job() - true).max(), seconds(job, repeats=3)[0]

    ours = {name: run(functools.partial(_ours, name)) for name in ("fast", "standard")}
    for name, (error, time) in ours.items():
        yield at_most(f"Three spots, `{name}`", time, 1, " s", f"for an error of {error:.0e}")
    error, time = ours["standard"]
    size = 100 * math.ceil(8 * math.sqrt(time / run(functools.partial(_differences, 800))[1]))
    theirs, taken = run(functools.partial(_differences, size))
    yield Result(
        f"QuantLib's finite differences, {size} by {size}",
        f"{taken:.2g} s for an error of {theirs:.0e}",
    )
    yield at_least("Its error against ours, in about the same time", theirs / error, 100, "")
    error, time = run(functools.partial(_fixed_point, ql.QdFpAmericanEngine.highPrecisionScheme()))
    yield Result(
        "QuantLib's fixed-point engine, made for this alone",
        f"{time:.2g} s for an error of {error:.0e}",
    )
