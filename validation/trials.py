"""Chick, Forster & Pertile (2017): trials whose results arrive late."""

import math
from typing import Any

import numpy as np

import freeboundary as fb
from freeboundary.plots.style import BLUE, GREEN, ORANGE

from .report import Report, close, printed

_NAMES = "sigma", "mean", "n", "cost", "population", "delay", "max_samples", "discount_rate"
#: The authors' examples, and the values that their code gives.
_EXAMPLES = {
    "Section 4": ((20_000, 0, 100, 500, 20_000, 1000, 2000, 0), 1.47943e7),
    "ProFHER": ((4400, 0, 2, 4080, 42_000, 46.875, 250, 0), 5.1505e7),
    "Stents": ((17_538, 0, 20, 200, 2e6, 906.857, 2000, -math.log(0.9999890277)), 3.04605e9),
    "Big CACTUS": ((10_894.66, 3190.78, 7, 4706, 215_378, 55, 435, 0), 7.9573e8),
}


def write(report: Report) -> None:
    """The four values, and a figure of one design."""
    report.heading(
        "Chick, Forster & Pertile: results that arrive late",
        "`planning.trial_design`, against figures on record from the authors' MATLAB code. That is"
        " not in the project, so they cannot be made again, and count as a check of our own.",
    )
    terms = {name: dict(zip(_NAMES, x, strict=True)) for name, (x, _) in _EXAMPLES.items()}
    designs = {name: fb.planning.trial_design(**x) for name, x in terms.items()}
    rows = [
        close(
            f"{name}: {found.choice}, {found.samples:,.0f} samples",
            _EXAMPLES[name][1],
            found.value,
            (3e-4, "that code has a coarser lattice"),
        )
        for name, found in designs.items()
    ]
    cactus = terms["Big CACTUS"]
    gain = designs["Big CACTUS"].value - cactus["mean"] * cactus["population"]
    report.compare(rows, against="On record")
    report.say("For Big CACTUS, Flight et al. (2024) give the gain over deciding now.")
    report.compare([printed("Big CACTUS: the gain, in millions", "109", gain / 1e6)])
    with report.figure("trial", "The boundaries and the choice of design") as ax:
        _draw(ax, terms["Section 4"])
    with report.figure("profher", "ProFHER with four interim looks") as ax:
        _draw_looks(ax)


def _draw_looks(ax: Any) -> None:
    """The design of docs/published-trial.md, with its bounds labelled per patient."""
    population, looks = 42_000, 2 + np.array([25, 50, 100, 150])
    trial = fb.SamplingProblem(
        4400 * population, cost=4080, delay=47, horizon=205, looks=looks, discrete=False
    )
    fb.plots.decision(trial, 0, 2, ax=ax)
    ticks = np.arange(-8000, 8001, 2000)
    ax.set_yticks(ticks * population, [f"{tick:,}" for tick in ticks])
    ax.set(title="ProFHER", xlabel="pairs seen, with the prior's 2")
    ax.set_ylabel("posterior mean gain per patient, in pounds")


def _draw(ax: Any, terms: dict[str, Any]) -> None:
    n, delay, people = terms["n"], terms["delay"], terms["population"]
    seen = (terms["max_samples"] - delay) * np.linspace(0, 0.9995, 400)
    horizon = n + terms["max_samples"] - delay
    flowing = fb.SamplingProblem(
        people * terms["sigma"], cost=terms["cost"], delay=delay, horizon=horizon, discrete=False
    )
    bounds = np.array(flowing.bounds(n + seen)) / people
    ax.fill_between(delay + seen, *bounds, color="#DDEEF8", label="recruit on")
    ax.plot(delay + seen, bounds.T, color=BLUE, linewidth=2)
    mean = np.linspace(-1.3, 1.3, 1301) * bounds.max()
    design = fb.planning.trial_design(**terms | {"mean": mean})
    fixed = np.where(design.choice == "fixed", design.samples, np.nan)
    ax.plot(fixed, mean, color=ORANGE, linewidth=2, label="the size of the best fixed trial")
    for j in np.flatnonzero(design.choice[1:] != design.choice[:-1]):
        at, names = mean[j : j + 2].mean(), design.choice[j : j + 2]
        ax.hlines(at, 0, delay, GREEN, linestyle=":")
        outer = "none" in names
        text = f"{at:,.0f}: {names[0]} below, {names[1]} above"
        side = "bottom" if (at > 0) == outer else "top"
        ax.annotate(
            text,
            (20, at),
            (0, 3 if side == "bottom" else -3),
            textcoords="offset points",
            va=side,
            fontsize=8,
        )
    ax.plot([], [], ":", color=GREEN, label="prior means at which the design changes")
    ax.axvline(delay, color="0.6", linewidth=0.7)
    ax.set(xlim=(0, terms["max_samples"]), ylim=mean[[0, -1]], title="A trial with late results")
    ax.set(xlabel="samples started; results begin at 1,000", ylabel="mean gain per person")
    ax.figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
