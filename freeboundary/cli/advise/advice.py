"""What `advise` works out: a model for the results in a file, and its advice as plain data."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import procedures as pr
from ..._support.arguments import Array
from ...procedures.beliefs.cautions import cautions_for
from ...procedures.beliefs.paired import model as pairing
from ...procedures.beliefs.samples import moments
from ...procedures.running.paired_selector import FIRST_STAGE, PairedSelector
from .batches import averaged, serial_correlation
from .readers.collection import paired_table
from .readers.results import Results

_FEWEST_BATCHES = 4  # Fewer would leave their variance with no finite mean.
_ORDERS = 30  # A ratio of scales at which the smaller rows no longer count.


class Model(NamedTuple):
    """How the results are taken: "normal", "binary" or "paired"."""

    name: str
    selector: Any
    totals: Array  # Rows of n, the mean and the sum of squared deviations.
    needed: int  # Each alternative needs this many samples before stopping can be judged.
    table: Array | None = None  # If paired, a row for each run and a column for each alternative.
    average: int = 1  # Each sample is the mean of this many runs.


def fit(
    results: Results,
    sigma: float | None,
    paired: bool | None,
    average: int | None,
    cost: float,
    **goal: Any,
) -> tuple[Results, Model]:
    """Return the results, in batches if they are serially correlated, and the model for them.

    `paired` and `average` are None for the file to decide.
    """
    raw, model = results, _choose_model(results, sigma, paired, cost=cost, **goal)
    if paired is not False and sigma is None and (rows := paired_table(results)) is not None:
        results.reading["cautions"].extend(_cautions_on_rows(rows, model.name == "paired"))
    table, fewest = model.table, max(model.needed, _FEWEST_BATCHES)
    found = left = serial_correlation(_series_of(results, model))
    notes = results.reading["notes"]
    if found and not average:
        notes.append(f"{found}; --average 1 takes them as they are.")
    if found and sigma is not None and average != 1:
        notes.append(
            "--sigma does not give the variance of a batch of such runs, so it is not used."
        )
        sigma = None
    # Batches that are still correlated show a longer memory than an AR(1) process has.
    while (
        size := average or model.average * (left.batch_size(fewest) if left else 1)
    ) > model.average:
        results, of_mean = averaged(raw, size, table), sigma and sigma / math.sqrt(size)
        model = _choose_model(results, of_mean, table is not None, size, cost=size * cost, **goal)
        model = model._replace(average=size)
        left = serial_correlation(_series_of(results, model))
    if left:
        results.reading["cautions"].append(
            f"{left}, so the probabilities are too sure and the expected loss too small."
            " Leave out --average, for batches that allow for it."
        )
    return results, model


def _choose_model(
    results: Results, sigma: float | None, paired: bool | None, average: int = 1, **options: Any
) -> Model:
    """Return the model for samples that are means of `average` runs."""
    samples = list(results.samples.values())
    totals = moments(samples)[[1, 0, 2]] if samples else np.array(list(results.totals.values())).T
    n, mean, squares = totals
    if paired and sigma is not None:
        raise ValueError("--sigma is that of a sample, and says nothing of --paired differences")
    table = None if paired is False or sigma is not None else paired_table(results)
    if paired and table is None:
        raise ValueError(
            "--paired needs runs that the alternatives share: the rows of a wide file, or a seed,"
            " fold, block or replication column in which no alternative has a value twice. Name"
            " such a column with --pair-by"
            if samples
            else "--paired needs the samples, and not their totals"
        )
    if table is not None and (paired or pairing.is_clear(table)):
        empty = pr.NormalGammaBeliefs.from_samples([[]] * len(n))
        return Model(
            "paired",
            PairedSelector(empty, pr.Options(**options), table),
            totals,
            FIRST_STAGE,
            table,
        )
    if sigma is not None:
        return Model("normal", pr.Selector(pr.NormalBeliefs(mean, n, sigma), **options), totals, 1)
    if results.reading["layout"] == "counts" or (
        samples and average == 1 and all(np.isin(x, (0, 1)).all() for x in samples)
    ):
        ones = np.round(n * mean)
        return Model(
            "binary", pr.Selector(pr.BetaBeliefs(1 + ones, 1 + n - ones), **options), totals, 0
        )
    if samples:  # They show their skewness too.
        beliefs = pr.NormalGammaBeliefs.from_samples(samples)
    else:
        beliefs = pr.NormalGammaBeliefs(mean, n, (n - 1) / 2, squares / 2)
    return Model("normal", pr.Selector(beliefs, **options), totals, 4)


def _cautions_on_rows(table: Array, is_paired: bool) -> Iterator[str]:
    """Yield what may mislead in runs that the alternatives share, which are the table's rows."""
    if not (is_paired or pairing.move_together(table)):
        return
    if _differ_in_scale(table):
        yield (
            "The rows differ in scale by orders of magnitude, so the largest few decide everything."
            " Compare the samples' logarithms, with a --cost that is a share of the result."
        )
    if not is_paired and pairing.is_sorted(table):
        yield (
            "The rows move together, but are not paired, as each column may just have been sorted."
            " If each row is one instance or seed, add --paired."
        )


def _differ_in_scale(table: Array) -> bool:
    """Return whether the alternatives lie far further apart in high rows than in low ones."""
    rows = table[~np.isnan(table).any(axis=1)]
    if len(rows) < 4 or rows.min() <= 0:
        return False
    ranges, quarter = np.ptp(rows, axis=1)[rows.min(axis=1).argsort()], len(rows) // 4
    return bool(np.median(ranges[-quarter:]) > _ORDERS * np.median(ranges[:quarter]) > 0)


def advice_on(results: Results, model: Model, batch: int, **goal: Any) -> dict[str, Any]:
    """Return what `advise --json` prints. A plan counts runs, and not batches."""
    labels, selector, average = results.labels, model.selector, model.average
    following, best, beliefs = selector.ask(), selector.best(), selector.beliefs
    plan = Counter([] if following is None else selector.plan(math.ceil(batch / average)))
    n, mean, squares = model.totals
    has_chances, has_loss = (n.min() >= min(model.needed, least) for least in (2, 3))
    chances = pr.probability_best(beliefs, **goal) if has_chances else np.full(len(n), np.nan)
    alternatives = [
        {
            "label": label,
            "n": int(n[i]),
            "mean": float(mean[i]) if n[i] else math.nan,
            "sd": math.sqrt(squares[i] / (n[i] - 1)) if n[i] > 1 else math.nan,
            "probability_best": float(chances[i]),
            "planned": average * plan[i],
        }
        for i, label in enumerate(labels)
    ]
    return {
        "stop": following is None,
        "next": None if following is None else labels[following],
        "plan": {labels[i]: average * runs for i, runs in plan.most_common()},
        "too_few_samples": bool(n.min() < model.needed),
        "best": None if best is None else labels[best],
        "probability_best": float(
            np.maximum(1 - chances.sum(), 0) if best is None else chances[best]
        ),
        "expected_loss": pr.expected_loss(beliefs, **goal) if has_loss else math.nan,
        "model": model.name,
        "paired": model.name == "paired",
        "cautions": [
            *results.reading["cautions"],
            *(cautions_for(beliefs) if has_chances else ()),
        ],
        "average": average,
        "minimize": goal["minimize"],
        "alternatives": alternatives,
        "reading": results.reading,
    }


def _series_of(results: Results, model: Model) -> dict[str, Array]:
    """Return, by their descriptions, the series that the model takes to be independent samples."""
    if model.table is None or len(results.labels) == 1:
        return {f'The samples of "{label}"': x for label, x in results.samples.items()}
    fullest = int(model.totals[0].argmax())
    differences = zip(results.labels, (model.table - model.table[:, [fullest]]).T, strict=True)
    named = f'The differences between "{results.labels[fullest]}" and'
    return {f'{named} "{label}"': x[~np.isnan(x)] for label, x in differences}
