"""What `advise` works out: a model for the results in a file, and its advice as plain data."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ... import procedures as pr
from ..._support.arguments import Array
from ...procedures.beliefs.cautions import cautions_for
from ...procedures.beliefs.paired import model as pairing
from ...procedures.beliefs.samples import moments
from ...procedures.running.paired_selector import FIRST_STAGE, PairedSelector
from .batches import serial_cautions
from .readers.collection import paired_table
from .readers.results import Results


class Model(NamedTuple):
    """How the results are taken: "normal", "binary" or "paired"."""

    name: str
    selector: Any
    totals: Array  # Rows of n, the mean and the sum of squared deviations.
    needed: int  # Each alternative needs this many samples before stopping can be judged.
    table: Array | None = (
        None  # With paired runs, a row for each and a column for each alternative.
    )


def choose_model(
    results: Results, sigma: float | None, paired: bool | None, average: int = 1, **options: Any
) -> Model:
    """Return the model for samples that are means of `average` runs.

    `paired` is None for the file to decide.
    """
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
    if table is not None and pairing.is_sorted(table) and pairing.move_together(table):
        results.reading["cautions"].append(
            "The rows move together, but are not paired, as each column may just have been sorted."
            " If each row is one instance or seed, add --paired."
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


def advice_on(
    results: Results, model: Model, batch: int, average: int = 1, **goal: Any
) -> dict[str, Any]:
    """Return what `advise --json` prints. A plan counts runs, of which `average` make a sample."""
    labels, selector = results.labels, model.selector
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
            *serial_cautions(series_of(results, model), average),
            *(cautions_for(beliefs) if has_chances else ()),
        ],
        "average": average,
        "minimize": goal["minimize"],
        "alternatives": alternatives,
        "reading": results.reading,
    }


def series_of(results: Results, model: Model) -> dict[str, Array]:
    """Return, by their descriptions, the series that the model takes to be independent samples."""
    if model.table is None or len(results.labels) == 1:
        return {f'The samples of "{label}"': x for label, x in results.samples.items()}
    fullest = int(model.totals[0].argmax())
    differences = zip(results.labels, (model.table - model.table[:, [fullest]]).T, strict=True)
    named = f'The differences between "{results.labels[fullest]}" and'
    return {f'{named} "{label}"': x[~np.isnan(x)] for label, x in differences}
