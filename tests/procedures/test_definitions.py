"""Each named rule against its published definition, which is computed here with SciPy alone.

The states are random, with unequal σ, n and costs, and a standard. A stopping rule must turn right
at the factor on the costs at which its definition does.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.procedures.rules.needs import needs_of

SEEDS, LOOKAHEAD = range(12), 37.0
BUDGETS = 2 ** np.arange(0, 20, 0.25)


class Case(NamedTuple):
    """`sigma` is the root of the variance's posterior mean, and `dof` is inf if that is known."""

    mean: np.ndarray
    n: np.ndarray
    sigma: np.ndarray
    dof: np.ndarray
    cost: np.ndarray
    standard: float

    @classmethod
    def draw(cls, seed, is_known=None):
        rng = np.random.default_rng(seed)
        k, is_known = rng.integers(2, 6), seed % 2 if is_known is None else is_known
        n, sigma = rng.uniform(3, 40, k), 100 * rng.uniform(0.4, 2.5, k)
        dof = np.full(k, np.inf) if is_known else rng.uniform(4, 20, k)
        return cls(
            rng.normal(0, 30, k),
            n,
            sigma,
            dof,
            0.03 * 5 ** rng.uniform(-1, 1, k),
            rng.normal(10, 25),
        )

    def selector(self, factor=1.0, **options):
        if np.isinf(self.dof[0]):
            beliefs = pr.NormalBeliefs(self.mean, self.n, self.sigma)
        else:
            beliefs = pr.NormalGammaBeliefs(
                self.mean, self.n, self.dof / 2, self.sigma**2 * (self.dof / 2 - 1)
            )
        terms = {"cost": factor * self.cost, "standard": self.standard, "lookahead": LOOKAHEAD}
        return pr.Selector(beliefs, **terms | options)

    def chosen(self, rule, **options):
        return self.selector(allocation=rule, stopping="budget", max_samples=999, **options).ask()

    @property
    def rival(self):
        return np.array([max(self.standard, *np.delete(self.mean, i)) for i in range(len(self.n))])

    @property
    def gap(self):
        return abs(self.mean - self.rival)

    @property
    def squared_scale(self):
        """Of the Student or normal distribution of one sample's noise."""
        return self.sigma**2 * (1 - 2 / self.dof)


def density_term(z, dof):
    """E[T; T > z]."""
    dof = np.minimum(dof, 1e9)
    return (dof + z**2) / (dof - 1) * stats.t.pdf(z, dof)


def information(gap, scale, dof):
    z = gap / scale
    return scale * (density_term(z, dof) - z * stats.t.sf(z, np.minimum(dof, 1e9)))


def per_sample(case, samples, is_student=False):
    variance, dof = (case.squared_scale, case.dof) if is_student else (case.sigma**2, np.inf)
    return (
        information(case.gap, np.sqrt(variance * samples / (case.n * (case.n + samples))), dof)
        / samples
    )


def budget_19(case):
    r = case.gap**2 * case.n / case.sigma**2
    return np.maximum(1, case.n / 4 * (r - 1 + np.sqrt(r**2 + 6 * r + 1)))


KNOWLEDGE_GRADIENTS = {
    "kg1": lambda case: per_sample(case, 1),
    "kg_beta": lambda case: per_sample(case, LOOKAHEAD),
    "kg_star": lambda case: per_sample(case, budget_19(case)),
    "kg_star_exact": lambda case: per_sample(case, np.geomspace(1, 1e5, 1500)[:, None]).max(axis=0),
    "kg_star_t": lambda case: per_sample(case, budget_19(case), is_student=True),
    "ll1": lambda case: per_sample(case, 1, is_student=True),
}


def assert_turns_at(case, factor, margin, **options):
    assert case.selector(factor * (1 - margin), **options).ask() is not None
    assert case.selector(factor * (1 + margin), **options).ask() is None


@pytest.mark.parametrize("rule", KNOWLEDGE_GRADIENTS)
def test_knowledge_gradients(rule):
    for case in map(Case.draw, SEEDS):
        worth = KNOWLEDGE_GRADIENTS[rule](case) / case.cost
        assert case.chosen(rule) == worth.argmax()
        assert_turns_at(case, worth.max(), 1e-4, stopping=rule)


def test_the_second_order_knowledge_gradient():
    def rise(case, i, weight):
        merit = case.mean + weight * case.squared_scale / case.n
        rival, n, dof = max(case.standard, *np.delete(merit, i)), case.n[i], case.dof[i]

        def after(t):
            surprise = t * np.sqrt(case.squared_scale[i] * (n + 1) / n)
            squares = case.squared_scale[i] * dof + surprise**2 * n / (n + 1)
            return case.mean[i] + surprise / (n + 1) + weight * squares / ((dof + 1) * (n + 1))

        t = np.sinh(np.linspace(-8, 8, 40_001))
        return integrate.simpson(
            (np.maximum(after(t), rival) - max(rival, merit[i])) * stats.t.pdf(t, dof), x=t
        )

    for seed in SEEDS:
        case, weight = Case.draw(seed, is_known=False), 0.002 * (1 + seed % 3)
        rises = np.array([rise(case, i, weight) for i in range(len(case.n))])
        assert (
            rises.max() < 1e-9
            or case.chosen("kg2", variance_weight=weight) == (rises / case.cost).argmax()
        )


def leader_of(case):
    return case.mean.argmax() if case.mean.max() > case.standard else None


def welch(first, first_dof, second, second_dof):
    with np.errstate(divide="ignore", invalid="ignore"):
        return (first + second) ** 2 / (first**2 / first_dof + second**2 / second_dof)


def ll_allocation(case, budget):
    """Chick & Inoue's (2001) samples of each alternative."""
    leader, best = leader_of(case), max(case.standard, case.mean.max())
    active, squared = np.ones(len(case.n), bool), case.squared_scale / case.n
    while True:
        is_led = leader is not None and active[leader]
        own, own_dof = (squared[leader], case.dof[leader]) if is_led else (0.0, np.inf)
        scale = np.sqrt(own + squared)
        gamma = (
            active
            * density_term((best - case.mean) / scale, welch(own, own_dof, squared, case.dof))
            / scale
        )
        if is_led:
            gamma[leader] = np.delete(gamma, leader).sum() or 1.0
        roots = np.sqrt(case.squared_scale * gamma / case.cost)
        samples = (budget + case.cost @ (case.n * active)) * roots / (case.cost @ roots) - case.n
        if (samples[active] > 0).all():
            return samples * active
        active &= samples > 0


def pair_values(case, samples):
    """The value of the samples in each comparison with the leader, the standard's too."""
    leader, best = leader_of(case), max(case.standard, case.mean.max())
    squared = case.squared_scale / case.n * (1 - case.n / (case.n + samples))
    means, dof = case.mean, case.dof
    own, own_dof = (0.0, np.inf) if leader is None else (squared[leader], dof[leader])
    if leader is not None:  # The standard takes the leader's place among the rivals.
        means, squared = (
            np.where(np.arange(len(dof)) == leader, x, y)
            for x, y in [(case.standard, means), (0, squared)]
        )
    some = own + squared > 0
    dof = np.where(squared > 0, welch(own, own_dof, squared, dof), own_dof)
    return information(best - means[some], np.sqrt(own + squared[some]), dof[some])


def stages(case):
    return [ll_allocation(case, budget) for budget in case.cost.min() * BUDGETS]


def assert_is_the_best_budgets_choice(case):
    plans = stages(case)
    best = np.argmax([pair_values(case, x).sum() - case.cost @ x for x in plans])
    selector = case.selector(allocation="ll", stopping="budget", max_samples=999)
    assert selector.ask() == (plans[best] * case.cost).argmax()
    assert selector._state.ledger.budget_step == best


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_linear_loss(seed):
    case = Case.draw(seed)
    assert_is_the_best_budgets_choice(case)
    plans = stages(case)
    for rule, combined in ("eoc", np.sum), ("eoc_one", np.max):
        factor = max(combined(pair_values(case, x)) / (case.cost @ x) for x in plans)
        assert_turns_at(case, factor, 0.01, stopping=rule)
    bound = pair_values(case, np.inf).sum()
    stops = [
        case.selector(stopping="eoc_bonferroni", target_loss=x * bound).ask() is None
        for x in (0.9999, 1.0001)
    ]
    assert stops == [False, True]


def test_eoc_weighs_no_budget_below_one_sample():
    """With equal means, a part of a sample would pay long after a whole one has ceased to."""
    case = Case.draw(1)
    case = case._replace(mean=np.linspace(0, 1e-3, len(case.n)), standard=-1e3)
    factor = max(pair_values(case, x).sum() / (case.cost @ x) for x in stages(case))
    assert_turns_at(case, factor, 0.01, stopping="eoc")


def test_ll_passes_over_a_lower_peak_of_the_gain():
    mean, n = np.array([156.6, 418.4, 363, 708.7]), np.array([36.2, 17.8, 44.3, 21.4])
    sigma, cost = np.array([2979.0, 2467, 2947, 2618]), np.array([0.55, 1.47, 1.53, 4.31])
    case = Case(mean, n, sigma, np.full(4, np.inf), cost, 100.0)
    assert_is_the_best_budgets_choice(case)
    assert case.selector(allocation="ll", stopping="eoc").ask() == 3


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_eoc_with_discounting(seed):
    case = Case.draw(seed)._replace(standard=40.0)
    plans, best = stages(case), max(case.standard, case.mean.max())
    worth = np.array([(pair_values(case, x).sum(), x.sum(), 1e-3 * case.cost @ x) for x in plans])

    def gain(log_rate):
        return (
            np.exp(-np.exp(log_rate) * worth[:, 1]) * (best + worth[:, 0]) - worth[:, 2] - best
        ).max()

    rate = np.exp(optimize.brentq(gain, -25, 2))
    stops = [
        case.selector(1e-3, stopping="eoc", discount_rate=x * rate).ask() is None
        for x in (0.99, 1.01)
    ]
    assert stops == [False, True]


def test_the_stages_of_linear_loss():
    for case in map(Case.draw, SEEDS):
        shares = ll_allocation(case, 40 * case.cost.min())
        planned = case.selector(allocation="ll_stage", stopping="eoc", stage_size=40).plan(40)
        assert (
            abs(np.bincount(planned, minlength=len(shares)) - 40 * shares / shares.sum()).max() < 1
        )
        running = (
            ll_allocation(case, size * case.cost.min()) for size in (3, 5, 11, 14, 18, 24, 32)
        )
        paying = next((x for x in running if pair_values(case, x).sum() > case.cost @ x), None)
        assert paying is None or case.chosen("ll_running") == (paying * case.cost).argmax()


def test_equal_allocation_and_the_budget():
    selector = Case.draw(0).selector(allocation="equal", stopping="budget", max_samples=7)
    assert selector.plan(99) == [i % len(selector.samples) for i in range(7)]


def depths(case, factor=1.0, is_robust=False):
    """How far each alternative is inside its region, in the standardized unit."""
    width = fb.SamplingProblem(case.sigma, cost=factor * case.cost, discrete=is_robust).bounds(
        case.n
    )[1]
    return (width - case.gap) / np.cbrt(factor * case.cost * case.sigma**2)


def pair_depths(case, factor, is_robust=False):
    if (leader := leader_of(case)) is None:
        return [-np.inf]
    efforts, squared = case.sigma * np.sqrt(factor * case.cost), case.sigma**2 / case.n
    unit = (efforts + efforts[leader]) ** (2 / 3)
    width = unit * fb.load("undiscounted").boundary((squared + squared[leader]) / unit**2)
    if is_robust:
        variance, moves = squared + squared[leader], squared / (case.n + 1)
        later, efforts = (
            variance / np.maximum(moves, moves[leader]),
            efforts * np.sqrt(1 + 1 / case.n),
        )
        cost = (efforts + efforts[leader]) ** 2 / (variance * later)
        width = fb.SamplingProblem(np.sqrt(variance * (later - 1)), cost=cost).bounds(later - 1)[1]
    return np.delete(width - case.gap, leader)


@pytest.mark.parametrize("seed", SEEDS)
def test_esp(seed):
    case = Case.draw(seed, is_known=True)
    premiums = fb.SamplingProblem(
        case.sigma, cost=case.cost, standard=case.rival, discrete=False
    ).premium(case.mean, case.n)
    assert case.chosen("esp_value") == (premiums if premiums.any() else depths(case)).argmax()
    assert case.chosen("esp_boundary") == depths(case).argmax()
    assert case.chosen("esp_robust") == depths(case, is_robust=True).argmax()
    deepest = {
        "esp": lambda x: depths(case, x).max(),
        "esp_pair": lambda x: max(*depths(case, x), *pair_depths(case, x)),
        "esp_robust": lambda x: max(*depths(case, x, True), *pair_depths(case, x, True)),
    }
    for rule, depth in deepest.items():
        assert_turns_at(case, optimize.brentq(depth, 1e-3, 1e5), 1e-3, stopping=rule)


@pytest.mark.parametrize("seed", SEEDS)
def test_esp_with_discounting(seed):
    case, rate = Case.draw(seed, is_known=True), 2e-3
    case = case._replace(standard=abs(case.standard))
    problem = fb.SamplingProblem(
        case.sigma, cost=case.cost, discount_rate=rate, standard=case.rival
    )
    lower, upper = problem.bounds(case.n)
    inside = np.where(case.mean > case.rival, upper - case.mean, case.mean - lower)
    interest = rate * max(case.standard, case.mean.max()) + case.sigma * rate**1.5
    priced = case._replace(cost=case.cost + interest)
    if inside.max() > 0:
        assert (
            case.chosen("esp_value", discount_rate=rate)
            == problem.premium(case.mean, case.n).argmax()
        )
        unit = np.cbrt(priced.cost * case.sigma**2)
        assert case.chosen("esp_boundary", discount_rate=rate) == (inside / unit).argmax()
    if (leader := leader_of(case)) is None:
        return
    for lead in np.geomspace(1, 200, 25):  # Somewhere on the way, the pairs alone keep it going.
        ahead = case._replace(mean=case.mean + lead * (np.arange(len(case.n)) == leader))
        priced = ahead._replace(cost=case.cost + rate * ahead.mean.max() + case.sigma * rate**1.5)
        alone, in_pairs = (
            ahead.selector(stopping=x, discount_rate=rate).ask() is None
            for x in ("esp", "esp_pair")
        )
        assert in_pairs == (alone and max(pair_depths(priced, 1.0)) <= 0)


@pytest.mark.parametrize("n", [2.0, 300.0])
def test_esp_stops_at_the_gittins_index_when_nothing_but_time_is_lost(n):
    """Above its rival, the region hardly depends on a fallback that is nearly worthless."""
    upper = fb.SamplingProblem(50.0, discount_rate=2e-3, standard=None, discrete=False).bounds(n)[1]
    for share in 0.99, 1.01:
        beliefs = pr.NormalBeliefs([share * upper], [n], [50.0])
        selector = pr.Selector(beliefs, discount_rate=2e-3, standard=0.0, stopping="esp")
        assert (selector.ask() is None) == (share > 1)


def test_esp_gives_up_no_sooner_than_sampling_for_ever_would():
    """That is worth -cost/rate = -500, which is more than this standard."""
    upper = fb.SamplingProblem(
        50.0, cost=1, discount_rate=2e-3, standard=-900, discrete=False
    ).bounds(4)[1]
    for share in 0.99, 1.01:
        beliefs = pr.NormalBeliefs([share * (upper + 500) - 500], [4.0], [50.0])
        terms = {"cost": 1.0, "discount_rate": 2e-3, "standard": -900.0}
        assert (pr.Selector(beliefs, stopping="esp", **terms).ask() is None) == (share > 1)


@pytest.mark.parametrize(("n", "vaguer"), [((0.5, 0.6), 0), ((0.6, 0.5), 1)])
def test_esp_samples_the_vaguer_of_a_pair_that_alone_keeps_it_going(n, vaguer):
    """The third alternative is the nearest to its own region, but no pair waits for it."""
    width = fb.SamplingProblem(100.0, cost=1, discrete=False).bounds(0.5)[1]
    beliefs = pr.NormalBeliefs([0, -1.1 * width, -2 * width], [*n, 1e4], [100.0] * 3)
    terms = {"cost": [1, 1, 1e9], "allocation": "esp_boundary"}
    assert pr.Selector(beliefs, stopping="esp", **terms).ask() is None
    assert pr.Selector(beliefs, stopping="esp_pair", **terms).ask() == vaguer


@pytest.mark.parametrize("s", [1e-8, 0.3, 1e11])
def test_a_boundary_of_ones_own_holds_at_every_s(s):
    """With σ = cost = 1, the standardized units are the user's own."""
    for share in 0.999, 1.001:
        beliefs = pr.NormalBeliefs([share * 2 * s**0.7], [1 / s], [1.0])
        terms = {"cost": 1.0, "standard": 0.0, "boundary": lambda s: 2 * s**0.7}
        assert (pr.Selector(beliefs, stopping="esp", **terms).ask() is None) == (share > 1)


@pytest.mark.parametrize("rule", sorted(set(pr.STOPPING_RULES) - {"budget"}))
def test_every_stopping_rule_ends_with_the_allocation_that_it_declares(rule):
    assert needs_of(pr.STOPPING_RULES[rule]).follower in pr.ALLOCATIONS.values()
    for seed in SEEDS[:4]:
        case, rng = Case.draw(seed), np.random.default_rng(seed)
        selector = case.selector(10, stopping=rule, target_loss=3.0)
        while (i := selector.ask()) is not None:
            assert sum(selector.samples) < 3000
            selector.tell(i, rng.normal(case.mean[i], case.sigma[i]))
