"""When the diffusion, or its corrected boundary, is good enough for whole samples."""

import math

import freeboundary as fb

from .report import Report


def write(report: Report) -> None:
    """Both approximations against whole samples."""
    report.heading(
        "Whole samples",
        "The diffusion's errors against whole samples, at the standard and with σ = 1 when there"
        " is no cost. The width is the exact upper bound in standard deviations of one step of the"
        " posterior mean.",
    )
    cases = [
        (f"σ/cost = {sigma:g}", {"sigma": sigma, "cost": 1}, n)
        for sigma, ns in ((10, [1, 3]), (100, [1, 10, 30]), (1e3, [1, 100]), (1e5, [1, 100, 10**4]))
        for n in ns
    ]
    cases += [
        (f"discount factor {a}", {"sigma": 1, "discount_rate": -math.log(a)}, n)
        for a in (0.9, 0.99, 0.999)
        for n in (1, 100)
    ]
    cells = []
    for name, terms, n in cases:
        exact, diffusion = (
            fb.SamplingProblem(**terms),
            fb.SamplingProblem(**terms, discrete=False),
        )
        upper = exact.bounds(n)[1]
        errors = [diffusion.bounds(n, corrected=c)[1] / upper - 1 for c in (False, True)]
        errors.append(diffusion.value(0, n) / exact.value(0, n) - 1)
        width = upper * math.sqrt(n * (n + 1)) / terms["sigma"]
        cells.append([name, f"{n:,}", f"{width:.2f}", *(f"{error:+.2%}" for error in errors)])
    report.table(["Problem", "n", "Width", "Bound", "Corrected bound", "Value"], cells)
