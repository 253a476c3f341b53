"""One block of a solution: marched, compared with the plain lattice, and mended if they differ."""

import contextlib
import sys
from collections.abc import Callable, Iterator

import numpy as np

from ..._problems.domain import Domain, find_domain
from ..._problems.terms import Tally, Terms
from ..._support.arguments import Array
from ..._support.interpolation import ROUNDING
from ..._support.progress import progress_bar
from ..dense_output.estimates import Block
from .adaptive.control import Goal, march
from .adaptive.guide import Guide
from .plain import KEPT_EVERY, STEPS, PlainSolution, solve_plainly

#: What the two spacings of a stage may differ by, relative to the peak premium.
TOLERANCES = {"fast": 6e-7, "standard": 6e-8}
_COMPARED_TIMES, _LEAST_POINTS = 24, 9
#: The march may differ from the plain lattice by that one's allowance, plus
#:     _OWN_ERRORS·(its own estimate of error) + _PEAK_SHARE·(the largest premium).
#: A large estimate is announced anyway, and the plain lattice sees nothing finer.
_OWN_ERRORS, _PEAK_SHARE = 3.0, 1e-3
_QUIET_SECONDS = 2  # A terminal shows the progress after this many seconds.


def solve_block(
    terms: Terms,
    w_range: tuple[float, float],
    span: tuple[float, float],
    tolerance: float,
    tally: Tally | None = None,
    progress: Callable[[float], None] | None = None,
    effort: float = 1.0,
) -> Block:
    """Return the premium, or a `tally`, over a `span` of τ, reporting each share to `progress`."""
    start, top = span
    domain, goal = find_domain(terms, w_range, top), Goal(start, tolerance, tally, effort)
    plain = solve_plainly(terms, domain)
    with reporting(progress) as report:
        block = march(terms, Guide(terms, domain, plain, is_strict=False), goal, report)
        if tally is None and _discrepancy(terms, block, plain, domain).any():
            block = march(terms, Guide(terms, domain, plain, is_strict=True), goal, report)
            if (gap := _discrepancy(terms, block, plain, domain)).any():
                return block._replace(
                    error=np.maximum(block.error, gap.max()),
                    edge_error=np.full_like(block.edge_error, np.inf),
                )
    return block


def _discrepancy(terms: Terms, block: Block, plain: PlainSolution, domain: Domain) -> Array:
    """Return the gaps between the march and the plain lattice, or 0 where errors explain them."""
    tau = plain.tau[::KEPT_EVERY]
    first = tau.searchsorted(block.output.tau[0])
    rows = np.unique(np.linspace(first, len(tau) - 1, _COMPARED_TIMES).astype(int))
    nodes = plain.w[(domain.low < plain.w) & (plain.w < domain.high)]
    if len(nodes) < _LEAST_POINTS:
        nodes = np.linspace(domain.low, domain.high, _LEAST_POINTS)
    gaps = []
    for row in rows.tolist():
        reward, times = plain.reward[row * KEPT_EVERY], np.full_like(nodes, tau[row])
        theirs = np.interp(nodes, plain.w, reward + plain.premium[row])
        paid = terms.reward(nodes, tau[row])
        ours = paid + np.maximum(block.output.excess_at(nodes, times, paid), 0)
        error, scale = block.error_at(nodes, times)
        allowed = np.interp(nodes, plain.w, plain.allowance[row]) + _OWN_ERRORS * error
        allowed += _PEAK_SHARE * scale + STEPS * ROUNDING * np.abs(theirs)
        gaps.append(np.where(np.abs(ours - theirs) > allowed, np.abs(ours - theirs), 0.0))
    return np.array(gaps)


@contextlib.contextmanager
def reporting(progress: Callable[[float], None] | None) -> Iterator[Callable[[float], None]]:
    """Turn the share that is done into increments, for `progress` or else for a terminal."""
    done = 0.0

    def report(share: float) -> None:
        nonlocal done
        if progress is not None and share > done:
            progress(share - done)
            done = share

    with contextlib.ExitStack() as stack:
        if progress is None and sys.stderr is not None and sys.stderr.isatty():
            layout = "Solving: {percentage:3.0f}%|{bar}| {elapsed}"
            bar = progress_bar(total=1, bar_format=layout, delay=_QUIET_SECONDS, leave=False)
            progress = stack.enter_context(bar).update
        yield report
