"""How good the closed-form boundaries are, and what their errors cost."""

import itertools
import math

import numpy as np

import freeboundary as fb
from freeboundary import approximations as forms
from freeboundary.plots.style import line_styles

from .report import Report, Row

# Each form's problem, its joins, and the range of s that its authors tested.
FORMS = {
    "Chick & Frazier (16)": (forms.chick_frazier, "undiscounted", (1, 3, 40), (0.08, 6300)),
    "Brezzi & Lai (EC.13)": (forms.brezzi_lai, "discounted", (0.2, 1, 5, 15), (5e-3, 5e6)),
    "Chick & Gans (EC.14)": (forms.chick_gans, "discounted", (1 / 7, 100), (5e-3, 5e6)),
    "undiscounted_boundary": (forms.undiscounted_boundary, "undiscounted", (), ()),
    "discounted_boundary": (forms.discounted_boundary, "discounted", (), ()),
}


def write(report: Report) -> None:
    """Each piece's error, the jumps, and the reward lost."""
    report.heading(
        "Closed forms",
        "Errors are relative to the shipped tables, by `fb.measure_approximation`. Typical is the"
        " median over ln s. The reward lost is the fraction of the value at (0, s) that is given up"
        " by stopping on the formula all the way down. The pieces are also split at the ends of the"
        " range that the authors computed.",
    )
    found = {name: fb.measure_approximation(*form[:2]) for name, form in FORMS.items()}
    pieces, jumps = [], []
    for name, (form, problem, joins, tested) in FORMS.items():
        for low, high in itertools.pairwise(sorted({1e-4, *joins, *tested, 1e9})):
            piece = fb.measure_approximation(form, problem, s_range=(low * (1 + 1e-9), high))
            lost = found[name].reward_lost[(found[name].s >= low) & (found[name].s <= high)].max()
            outside = " (untested)" if tested and not tested[0] <= low < tested[1] else ""
            errors = f"{piece.largest_error:+.2%}", f"{piece.typical_error:.2%}", f"{lost:.1e}"
            pieces.append([name, f"{low:.4g} to {high:.4g}{outside}", *errors])
        jumps += [[name, f"{s:.3g}", f"{form(s * (1 + 1e-12)) / form(s) - 1:+.2%}"] for s in joins]
    report.table(["Form", "s", "Largest error", "Typical error", "Largest reward lost"], pieces)
    report.table(["Form", "Join at s", "Jump"], jumps)

    def within(name: str, limit: float, s_range: tuple[float, float], says: str) -> Row:
        error = fb.measure_approximation(*FORMS[name][:2], s_range=s_range).largest_error
        what = f"{name}, s from {s_range[0]:.4g} to {s_range[1]:.4g}"
        return Row(what, f"{says} (within {limit:.1%})", f"{error:+.2%}", abs(error) <= limit)

    poor = abs(found["Brezzi & Lai (EC.13)"].largest_error)
    report.compare(
        [
            within("Chick & Frazier (16)", 0.07, (0.08, 6300), "good"),
            within("Chick & Gans (EC.14)", 0.015, (math.nextafter(1 / 7, 1), 100), "close"),
            Row("Brezzi & Lai (EC.13), in the middle", "less accurate", f"{poor:.0%}", poor > 0.1),
            within("undiscounted_boundary", 0.001, (1e-4, 1e9), "ours"),
            within("discounted_boundary", 0.001, (1e-4, 1e9), "ours"),
        ],
        against="Claim (our reading)",
    )
    with report.figure("approximation-error", "The closed forms' errors", 2) as axes:
        for ax, problem in zip(axes, ("undiscounted", "discounted"), strict=True):
            fb.plots.approximation_error(problem, ax=ax)
    with report.figure("approximation-loss", "The reward lost on each closed form") as ax:
        for (name, result), style in zip(found.items(), line_styles(), strict=False):
            ax.loglog(result.s, np.maximum(result.reward_lost, 1e-13), label=name, **style)
        ax.set(xlabel="standardized posterior variance, s", ylim=(1e-12, 1))
        ax.set(ylabel="fraction of the value at w = 0 that is lost")
        ax.legend(loc="upper right")
