"""The command that answers the decision for one alternative."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import planning, plots
from .._sampling.problem import SamplingProblem, looks_of, parameters_of
from .._support.arguments import number
from .figures import figure_file
from .output import STANDARD, amount, computed, json_option, plot_option, print_json

_VERDICTS = {
    "sample": "Sample on.",
    "accept": "Stop, and take the alternative.",
    "reject": "Stop, and take the fallback.",
}
_BUILD_VERDICTS = {
    "build": "Build the simulator: it gains",
    "accept": "Take the alternative without a simulator: building one would lose",
    "reject": "Take the fallback without a simulator: building one would lose",
}


@click.command()
@click.option("--sigma", type=float, required=True, help="The standard deviation of one sample.")
@click.option("--mean", type=float, required=True, help="The posterior mean.")
@click.option("--n", type=float, required=True, help="The effective number of samples so far.")
@click.option("--cost", type=float, default=0.0, help="The cost of one sample.")
@click.option("--discount-rate", type=float, help="Continuous, and per sample.")
@click.option("--discount-factor", type=float, help="Per sample, instead of --discount-rate.")
@click.option("--yearly-rate", type=float, help="With --run-minutes, instead of --discount-rate.")
@click.option("--run-minutes", type=float, help="How long one sample takes.")
@click.option(
    "--standard",
    type=STANDARD,
    default="0",
    help="What the fallback is worth (default 0), or 'none'.",
)
@click.option("--horizon", type=float, help="The n at which one must stop.")
@click.option(
    "--delay", type=float, default=0.0, help="Samples in flight, whose results come late."
)
@click.option("--looks", metavar="N,N,...", help="The only values of n at which one may stop.")
@click.option("--true-mean", type=float, help="Also say what the policy does if this is the truth.")
@click.option(
    "--discrete/--continuous",
    default=True,
    help="Take whole samples (the default), or a continuous stream of them.",
)
@click.option(
    "--batch", type=float, default=1, metavar="M", help="Samples come this many at a time."
)
@click.option("--corrected", is_flag=True, help="Move a stream's bounds in, for whole samples.")
@click.option("--build-cost", type=float, help="Ask whether to build a simulator at this cost.")
@click.option("--build-time", type=float, help="The time to build it, in samples.")
@click.option("--deadline", type=float, help="Compare with taking exactly this many more samples.")
@plot_option
@json_option
def decide(
    mean: float, n: float, corrected: bool, plot: Path | None, as_json: bool, **options: Any
) -> None:
    """Say whether to sample one alternative further."""
    mean, n = number("--mean", mean), number("--n", n, above=0)
    names = ("cost", "standard", "horizon", "discrete", "delay", "looks", "batch")
    options["looks"] = _looks(options["looks"])
    problem = SamplingProblem(
        options["sigma"], discount_rate=_discount_rate(options), **{k: options[k] for k in names}
    )
    lower, upper = problem.bounds(n, corrected=corrected)
    decision = problem.decide(mean, n, corrected=corrected)
    # If only the correction stops the stream, what follows is what stopping now brings.
    is_overruled = decision != problem.decide(mean, n)
    followed = dataclasses.replace(problem, horizon=n) if is_overruled else problem
    result = {
        "decision": decision,
        "lower": lower,
        "upper": upper,
        **{
            k: getattr(followed, k)(mean, n)
            for k in ("value", "premium", "expected_samples", "pcs")
        },
        "best_fixed_plan": planning.best_fixed_plan(problem, mean, n)._asdict(),
    }
    if problem.looks is not None:
        result["looks"] = _bounds_at_looks(problem, n)
    if options["true_mean"] is not None:
        result["operating_characteristics"] = _characteristics(
            problem, mean, n, options["true_mean"]
        )
    if options["build_cost"] is not None or options["build_time"] is not None:
        terms = {k: options[k] or 0.0 for k in ("build_cost", "build_time")}
        result["build"] = planning.build_decision(problem, mean, n, **terms)._asdict()
    if (deadline := options["deadline"]) is not None:
        result["flexibility_gain"] = planning.flexibility_gain(problem, mean, n, deadline=deadline)
    if plot:
        with figure_file(plot) as ax:
            plots.decision(problem, mean, n, corrected=corrected, ax=ax)
    if as_json:
        print_json(result)
    else:
        is_whole = problem.discrete or corrected or problem.looks is not None
        lines = _in_words(result, n, is_whole, options["delay"])
        lines += [_look_in_words(**look) for look in result.get("looks", ())]
        if "operating_characteristics" in result:
            lines += _characteristics_in_words(
                result["operating_characteristics"],
                options["delay"],
                options["sigma"] / math.sqrt(n),
            )
        click.echo("\n".join(lines))


def _looks(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"--looks must be numbers such as 30,50,70, not {text!r}") from None


def _bounds_at_looks(problem: SamplingProblem, n: float) -> list[dict[str, float]]:
    looks = np.union1d(looks_of(problem) or (), parameters_of(problem).horizon)
    looks = looks[looks > n]
    rows = np.column_stack([looks, *problem.bounds(looks)]).tolist()
    return [dict(zip(("n", "lower", "upper"), row, strict=True)) for row in rows]


def _look_in_words(n: float, lower: float, upper: float) -> str:
    if lower == upper:
        return f"At the look at n = {amount(n)}, stop whatever the mean."
    low, high = _bounds_in_words(lower, upper)
    where = f"below {high}" if lower == -math.inf else f"between {low} and {high}"
    return f"At the look at n = {amount(n)}, go on if the mean is {where}."


def _characteristics(
    problem: SamplingProblem, mean: float, n: float, truth: float
) -> dict[str, Any]:
    found = problem.operating_characteristics(mean, n, true_mean=number("--true-mean", truth))
    names = ("accept", "expected_samples", "value", "final_mean", "reversal")
    quantiles = {str(p): found.quantile(p) for p in (0.1, 0.5, 0.9)}
    return {"true_mean": truth, **{k: getattr(found, k) for k in names}, "quantiles": quantiles}


def _characteristics_in_words(found: dict[str, Any], delay: float, spread: float) -> list[str]:
    """Return the lines on a policy. Means are rounded against the belief's `spread`."""
    lines = [
        f"If the true mean is {amount(found['true_mean'])}:",
        f"  The alternative is chosen with probability {found['accept']:.3f}.",
    ]
    if found["expected_samples"] == math.inf:
        lines.append("  Sampling may never end.")
    else:
        _, median, high = (computed(x, 3) for x in found["quantiles"].values())
        lines.append(
            f"  Expect {computed(found['expected_samples'], 3)} more samples. Half the time it"
            f" takes at most {median}, and nine times in ten at most {high}."
        )
    lines.append(f"  The net reward is {computed(found['value'], 5, spread / 10)}, on average.")
    final_mean = computed(found["final_mean"], 4, spread)
    lines.append(f"  The posterior mean at the choice is {final_mean}, on average.")
    if delay:
        lines.append(
            f"  The late results overturn the lead with probability {found['reversal']:.3f}."
        )
    return lines


def _discount_rate(options: dict[str, Any]) -> float:
    rate, factor, yearly = (options[k] for k in ("discount_rate", "discount_factor", "yearly_rate"))
    if sum(x is not None for x in (rate, factor, yearly)) > 1:
        raise ValueError("give only one of --discount-rate, --discount-factor and --yearly-rate")
    if (yearly is None) != (options["run_minutes"] is None):
        raise ValueError("--yearly-rate and --run-minutes go together; give both or neither")
    if factor is not None:
        if not 0 < factor <= 1:
            raise ValueError(f"--discount-factor must be above 0 and at most 1, not {factor:g}")
        return abs(math.log(factor))
    if yearly is not None:
        return float(planning.rate_per_sample(yearly, minutes=options["run_minutes"]))
    return rate or 0.0


def _bounds_in_words(lower: float, upper: float) -> list[str]:
    """Return the two bounds, with enough digits to tell them apart however far from 0 they are."""
    width = upper - lower if -math.inf < lower < upper < math.inf else 0.0
    digits = 5 + int(math.log10(max(abs(upper) / width, 1))) if width else 5
    return [computed(x, digits, width / 2) for x in (lower, upper)]


def _where_sampling_pays(lower: float, upper: float) -> str:
    low, high = _bounds_in_words(lower, upper)
    if lower == upper:
        return "no sample is worth taking, whatever the mean"
    if upper == math.inf:
        return "sampling is free, so it pays whatever the mean"
    if lower == -math.inf:
        return f"sampling pays while the mean is below {high}"
    return f"sampling pays while the mean is between {low} and {high}"


def _what_sampling_brings(result: dict[str, Any], whole: bool, delay: float) -> list[str]:
    samples, plan = result["expected_samples"], result["best_fixed_plan"]
    now = "stopping now" if delay else "deciding now"
    lines = [f"Sampling is worth {computed(result['premium'])} more than {now}, after its costs."]
    if samples == math.inf:
        lines.append("Sampling may never end, because giving up never pays.")
    else:
        lines.append(f"Expect {computed(samples, 3)} more samples.")
    if 0 < plan["samples"] < math.inf and plan["value"] < result["value"]:
        size, loss = computed(plan["samples"], 3), computed(result["value"] - plan["value"], 3)
        lines.append(f"The best number to fix in advance is {size}, which earns {loss} less.")
    if samples < 3 and not (whole or delay):
        lines.append("With so few samples, it matters that they are whole: drop --continuous.")
    return lines


def _in_words(result: dict[str, Any], n: float, whole: bool, delay: float) -> list[str]:
    decision, verdict = result["decision"], _VERDICTS[result["decision"]]
    if delay and decision != "sample":
        leader = "alternative" if decision == "accept" else "fallback"
        verdict = (
            f"Start no more samples, and choose once those in flight are in. The {leader} leads."
        )
    where = _where_sampling_pays(result["lower"], result["upper"])
    lines = [verdict, f"At n = {amount(n)}, {where}."]
    if decision == "sample":
        lines += _what_sampling_brings(result, whole, delay)
    lines.append(f"The final choice is right with probability {result['pcs']:.3f}.")
    if "build" in result:
        build = result["build"]
        lines.append(f"{_BUILD_VERDICTS[build['choice']]} {computed(abs(build['gain']))}.")
    if "flexibility_gain" in result:
        lines.append(
            f"Flexible stopping gains {computed(result['flexibility_gain'])} over the deadline."
        )
    return lines
