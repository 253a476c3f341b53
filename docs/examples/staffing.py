"""How many clerks should staff a help desk? Needs SimPy: pip install simpy.

Customers arrive at random, 20 an hour, and take 10 minutes on average. A clerk costs 25 an hour,
and a customer's waiting costs 30 an hour. One run simulates one day, and returns that day's cost.
"""

from collections.abc import Iterator

import numpy as np
import simpy

from freeboundary import procedures as pr

LEVELS = (3, 4, 5, 6, 7)
HOURS = 8


def simulate(i: int, rng: np.random.Generator) -> float:
    """The cost of a day with LEVELS[i] clerks. All chance comes from `rng`."""
    env = simpy.Environment()
    clerks, waits = simpy.Resource(env, LEVELS[i]), []

    def customer(work: float) -> Iterator[simpy.Event]:
        arrived = env.now
        with clerks.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(work)

    def door() -> Iterator[simpy.Event]:
        # Drawn on arrival, so that every staffing level meets the same customers.
        while env.now < HOURS:
            env.process(customer(rng.exponential(10 / 60)))
            yield env.timeout(rng.exponential(1 / 20))

    env.process(door())
    env.run()
    return 25 * HOURS * LEVELS[i] + 30 * sum(waits)


if __name__ == "__main__":
    unknown = pr.NormalGammaBeliefs.from_samples([[] for _ in LEVELS])
    # The choice will stand for 250 days, and a run costs 5 in computer time and patience. In the
    # samples' unit, which is the cost of one day, that is 5/250.
    result = pr.select_best(simulate, unknown, cost=5 / 250, minimize=True, paired=True, rng=1)
    chances = pr.probability_best(result.beliefs, minimize=True)
    for level, n, mean, chance in zip(
        LEVELS, result.beliefs.n, result.beliefs.mean, chances, strict=True
    ):
        print(f"{level} clerks: {mean:6.0f} a day from {n:4.0f} runs, P(best) {chance:.3f}")
    print(f"Staff the desk with {LEVELS[result.best]}.")
