"""How good the closed-form boundaries are, and what their errors cost."""

import math

import freeboundary as fb
from freeboundary._building.closed_forms import BOUNDARY_FORMS, validate, value_errors
from freeboundary.cli.validate import piece_rows
from freeboundary.plots.style import line_styles

from .report import Report, Row

FORMS = {
    form.name: (form.function, problem) for problem, each in BOUNDARY_FORMS.items() for form in each
}


def write(report: Report) -> None:
    """Each piece's error, the jumps, and the reward lost."""
    report.heading(
        "Closed forms",
        "Errors are relative to the shipped tables, as the command `validate` prints them."
        " Typical is the median over ln s. The reward lost is the fraction of the value at (0, s)"
        " that is given up by stopping on the formula all the way down. The pieces are also split"
        " at the ends of the range that the authors computed, and those beyond it are marked.",
    )
    found = {name: fb.measure_approximation(*form) for name, form in FORMS.items()}
    records = [validate(fb.load(problem)) for problem in BOUNDARY_FORMS]
    each = [form for record in records for form in record["boundaries"]]
    pieces = [[form["name"], *row] for form in each for row in piece_rows(form)]
    jumps = [
        [form["name"], f"{x['s']:.3g}", f"{x['jump']:+.2%}"] for form in each for x in form["jumps"]
    ]
    report.table(["Form", "s", "Largest error", "Typical error", "Largest reward lost"], pieces)
    report.say("Where two pieces join, the formula jumps by this share of itself.")
    report.table(["Form", "Join at s", "Jump"], jumps)

    def within(name: str, limit: float, s_range: tuple[float, float], says: str) -> Row:
        error = fb.measure_approximation(*FORMS[name], s_range=s_range).largest_error
        what = f"{name}, s from {s_range[0]:.4g} to {s_range[1]:.4g}"
        return Row(what, f"{says} (within {limit:.1%})", f"{error:+.2%}", abs(error) <= limit)

    report.say(
        "Chick & Frazier (2012, section 2.2) and Chick & Gans (2007, appendix D) judge the forms in"
        " words, so the limits here are our reading of those."
    )
    poor = abs(found["Brezzi & Lai (EC.13)"].largest_error)
    report.compare(
        [
            within("Chick & Frazier (16)", 0.07, (0.08, 6300), "good"),
            within("Chick & Gans (EC.14)", 0.015, (math.nextafter(1 / 7, 1), 100), "close"),
            Row("Brezzi & Lai (EC.13), in the middle", "less accurate", f"{poor:.0%}", poor > 0.1),
        ],
        against="Claim (our reading)",
    )
    report.say("Our own forms are held to a limit.")
    ours = "undiscounted_boundary", "discounted_boundary"
    report.compare([within(name, 0.001, (1e-4, 1e9), "ours") for name in ours], against="At most")
    for name, caption, draw in (
        ("error", "The closed forms' errors", fb.plots.approximation_error),
        ("loss", "The reward lost on each closed form", fb.plots.approximation_loss),
    ):
        with report.figure(f"approximation-{name}", caption, 2) as axes:
            for ax, problem in zip(axes, BOUNDARY_FORMS, strict=True):
                draw(problem, ax=ax)
    _values(report, records)


def _values(report: Report, records: list[dict]) -> None:
    report.heading(
        "Our closed forms for the value", "The largest error over w, relative to premium(0, s)."
    )
    errors = {record["value"]["name"]: record["value"]["largest_error"] for record in records}
    rows = [Row(name, "0.25%", f"{error:.3%}", error <= 0.0025) for name, error in errors.items()]
    report.compare(rows, against="At most")
    with report.figure("value-error", "The errors of the closed forms for the value") as ax:
        for problem, style in zip(BOUNDARY_FORMS, line_styles(), strict=False):
            s, error = value_errors(fb.load(problem), (1e-4, 1e9))
            ax.semilogx(s, 100 * error, label=f"{problem}_value", **style)
        ax.set(xlabel="standardized posterior variance, s", ylim=(0, 0.25))
        ax.set(ylabel="largest error over w (% of premium(0, s))")
        ax.legend(loc="upper right")
