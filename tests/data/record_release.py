"""Write the fixtures of a release: `python tests/data/record_release.py FOLDER`, in its checkout.

`objects.pickle` has one object of each kind that users save, and the answers that those gave. To
keep it small, leave out a table or a saved solution whose pickled state is as in an earlier
fixture.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr


def selectors():
    """Each is saved part of the way, with what it then went on to ask."""
    unknown = pr.NormalGammaBeliefs.from_samples([[1, 2, 4, 0], [0, 3, 1, 9], [2, 2, 1, 3]])
    starts = [
        (unknown, {"cost": 1e-6}),
        (unknown, {"cost": 1e-6, "allocation": pr.ALLOCATIONS["ll_running"], "stopping": "eoc"}),
        (pr.BetaBeliefs([1, 2, 1], [1, 1, 3]), {"cost": 1e-7}),
    ]
    for beliefs, options in starts:
        selector, asked = pr.Selector(beliefs, **options), []
        for turn in range(20):
            if turn == 8:
                saved, asked = pickle.dumps(selector), []
            asked.append(selector.ask())
            selector.tell(asked[-1], turn % 2)
        yield saved, asked


def operating_characteristics():
    """For a stream and for looks, each with its `accept` and a value of its `cdf`."""
    for looks in (None, [2, 4, 6]):
        problem = fb.SamplingProblem(10, cost=1, looks=looks)
        found = problem.operating_characteristics(0, 1, true_mean=[0, 2])
        yield found, found.accept, found.cdf(3)


def diffusions():
    """One for each process, solved, with its value at x = 1.2 and t = 1."""
    processes = fb.processes
    terms = {"x_range": (1, 2), "t_range": (1, 1.5), "cost": 0.1}
    for process, looks in [
        (processes.PosteriorMean(1), None),
        (processes.BrownianMotion(0.1, 1), [1.25, 1.5]),
        (processes.GeometricBrownianMotion(0, 0.5), [1.5]),
    ]:
        solution = fb.solve(fb.DiffusionProblem(process, np.maximum, looks=looks, **terms))
        yield solution, solution.value(1.2, 1)


def tables():
    """The small tables and a saved solution, each with an answer that it gave."""
    folder = Path(__file__).parent
    table, fallback = (fb.load(folder / f"format-1-{x}.h5") for x in ("discounted", "fallback"))
    return {
        "table": {"table": table, "value": table.value(0.1, 2)},
        "own_units": {"table": (fallback, fallback.value(0.1, 2, 0.5))},
        "saved_solution": fb.load(folder / "solution-1-looks.h5"),
    }


def objects():
    empty = pr.NormalGammaBeliefs.from_samples({"a": [], "b": [], "c": []})
    paired = pr.select_best(
        lambda i, rng: rng.normal(i, 1 + i), empty, cost=0.01, rng=0, paired=True
    )
    beta, known = pr.BetaBeliefs.from_samples({"a": [0, 1, 1], "b": [0]}), ([0, 1], 1, 2)
    problems = [
        fb.SamplingProblem(np.array(10.0), cost=1),
        fb.SamplingProblem([10, 20], cost=1, discount_rate=0.01, standard=2, horizon=9, delay=1),
    ]
    # The reward max(w, s) can be pickled, unlike a lambda.
    own = fb.StoppingProblem(np.maximum, w_range=(-1, 2), s_max=1, cost=0.5, horizon=0.5)
    solution = fb.solve(own, accuracy="fast")
    return {
        "beliefs": [(x, pr.probability_best(x)) for x in (beta, paired.beliefs)],
        "problems": [(x, x.value(0.5, 2)) for x in problems],
        "solution": (solution, solution.value([0.8, 1.0], 0.9)),
        "selectors": list(selectors()),
        "characteristics": list(operating_characteristics()),
        "diffusions": list(diffusions()),
        **tables(),
        "evaluation": pr.evaluate(pr.NormalBeliefs(*known), cost=0.1, replications=20, rng=0),
        "info": fb.load("undiscounted").info,
        "results": [
            paired,
            fb.check("undiscounted"),
            fb.Assessment(*np.ones((3, 2))),
            fb.planning.trial_design(1, 0, 1, cost=0.1, population=9, delay=3, max_samples=2),
            fb.planning.best_fixed_plan(problems[0], 0, 1),
            fb.planning.build_decision(problems[0], 0, 1, build_cost=1),
            pr.value_bounds(pr.NormalBeliefs(*known), cost=0.1),
            pr.stage_information(pr.NormalBeliefs(*known), 3),
            pr.Options(cost=1),
            fb.Scheme(20, weights="equal", correction="chernoff-petkau"),
            fb.convergence("undiscounted", fb.Scheme(), nodes=[8, 10], s_range=(1, 10)),
        ],
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))
