"""A solution as a `Record`, and back. Restoring one loads no solver."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._problems import processes
from .._problems.coordinates import Coordinates
from .._problems.custom import CustomProblem, DiffusionProblem, StoppingProblem
from .._problems.user_function import UserFunction
from .._solvers.bellman.schedule import Schedule
from .._solvers.dense_output.blocks import FIRST_RATIO, RATIO, Blocks, blocks_below
from .._solvers.dense_output.estimates import Block
from .._solvers.dense_output.gaussian_average import Look
from .._support.arguments import Array
from .._support.cache import Cache
from .._version import __version__
from .at_looks import LookInterpolant, slack_of
from .file import Record
from .fingerprint import Fingerprint
from .interpolant import Interpolant, MarchedInterpolant
from .packing import Arrays, pack_block, pack_looks, unpack_block, unpack_looks

Reward = Callable[[Any, Any], Any]
_PROCESSES = ("PosteriorMean", "BrownianMotion", "GeometricBrownianMotion", "Standard")
_SAVED_SHARE = 1e-3  # A file reaches at least this close to the horizon, both in t and in τ.


class SolvedProblem(NamedTuple):
    """What a `Solution` is made of. Without the `reward`, only the regions and samples answer."""

    coordinates: Coordinates
    interpolant: Interpolant
    reward: UserFunction | None


def record_of(problem: CustomProblem, solved: SolvedProblem, accuracy: str, error: float) -> Record:
    """Return a solution's record, first solving whatever it needs that is not yet solved."""
    coordinates, interpolant, reward = solved
    assert reward is not None
    header = {
        "process": type(coordinates.process).__name__,
        "parameters": {k: float(v) for k, v in vars(coordinates.process).items()},
        "x_range": list(coordinates.x_range),
        "start": coordinates.start,
        "end": None if coordinates.end == math.inf else coordinates.end,
        "cost": float(problem.cost),
        "discount_rate": float(problem.discount_rate),
        "has_income": problem.income is not None,
        "accuracy": accuracy,
        "error_estimate": error,
        "version": __version__,
    }
    if isinstance(interpolant, LookInterpolant):
        tau, arrays = (
            interpolant.times[1:],
            _pack_looks(interpolant) | {"looks": np.array(coordinates.looks)},
        )
    else:
        assert isinstance(interpolant, MarchedInterpolant)
        tau, arrays = _pack_blocks(coordinates, interpolant)
    edges = coordinates.process.to_x(interpolant.edges(tau)[0])
    t = (
        np.array([coordinates.start, *coordinates.looks[:-1]])[::-1]
        if coordinates.looks
        else coordinates.to_time(tau)
    )
    bounds = {"lower": np.fmin.reduce(edges, axis=1), "upper": np.fmax.reduce(edges, axis=1)}
    plain = {name: x[t.argsort()] for name, x in {"t": t, "edges": edges, **bounds}.items()}
    marks = Fingerprint.of(reward, coordinates)._asdict()
    if isinstance(interpolant, LookInterpolant):
        header["doubt"] = interpolant.doubt + interpolant.income_error()
    return Record(header, arrays | plain | {f"reward_{name}": x for name, x in marks.items()})


def restore(record: Record, reward: Reward | None) -> SolvedProblem:
    """Return the solution in a record. The caller checks `reward` against `fingerprint_in`."""
    header, arrays = record
    if header["process"] not in _PROCESSES:
        raise ValueError(f"it names an unknown process, {header['process']!r}")
    process = getattr(processes, header["process"])(**header["parameters"])
    low, high = map(float, header["x_range"])
    end = math.inf if header["end"] is None else float(header["end"])
    looks = tuple(arrays["looks"].tolist()) if "looks" in arrays else None
    coordinates = Coordinates(process, (low, high), float(header["start"]), end, looks)
    interpolant = (
        _restore_looks(record, coordinates, reward)
        if looks
        else _restore_blocks(record, coordinates)
    )
    return SolvedProblem(
        coordinates,
        interpolant,
        None if reward is None else UserFunction("reward", reward, coordinates),
    )


def fingerprint_in(record: Record) -> Fingerprint:
    """Return the fingerprint of the reward that was solved for."""
    return Fingerprint(*(record.arrays[f"reward_{name}"] for name in Fingerprint._fields))


def _block_count(coordinates: Coordinates) -> int:
    closest = _SAVED_SHARE * coordinates.top
    if coordinates.end < math.inf:
        closest = min(
            closest,
            coordinates.to_tau(
                coordinates.end + _SAVED_SHARE * (coordinates.start - coordinates.end)
            ),
        )
    return 1 + math.ceil(math.log(coordinates.top / FIRST_RATIO / closest) / math.log(RATIO))


def _pack_blocks(coordinates: Coordinates, interpolant: MarchedInterpolant) -> tuple[Array, Arrays]:
    """Return (the τ of the time slices, the blocks as arrays)."""
    arrays, times = Arrays(), []
    for depth in range(int(min(_block_count(coordinates), interpolant.premiums.depth))):
        arrays |= pack_block(f"premium{depth}", interpolant.premiums[-depth])
        arrays |= pack_block(f"samples{depth}", interpolant.tallies[-depth])
        times.append(interpolant.premiums[-depth].output.tau)
    tau = np.unique(np.concatenate(times))
    return tau[
        (tau > coordinates.top / FIRST_RATIO / RATIO ** (len(times) - 1)) & (tau <= coordinates.top)
    ], arrays


def _restore_blocks(record: Record, coordinates: Coordinates) -> Interpolant:
    count = sum(name.endswith("_tau") for name in record.arrays) // 2
    last = float(coordinates.to_time(coordinates.top / FIRST_RATIO / RATIO ** (count - 1)))

    def held(prefix: str) -> Blocks:
        def find(span: tuple[float, float]) -> Block:
            if span not in by_span:
                raise ValueError(
                    f"the saved solution reaches as far as {coordinates.names[1]} = {last:.9g},"
                    " and no closer to the horizon; solve the problem itself for that"
                )
            return by_span[span]

        blocks = blocks_below(coordinates.top, find)
        by_span = {
            blocks.span(-depth): unpack_block(f"{prefix}{depth}", record.arrays)
            for depth in range(max(count, 1))
        }
        return blocks

    premiums, tallies = held("premium"), held("samples")
    dynamics = coordinates.process.dynamics(float(record.header["discount_rate"]), coordinates.end)
    return MarchedInterpolant(premiums, tallies, dynamics, coordinates)


def _pack_looks(interpolant: LookInterpolant) -> Arrays:
    numbers = range(len(interpolant.times))
    looks = ((interpolant.looks[i], interpolant.tallies[i].onward) for i in numbers)
    return pack_looks(looks) | {"look_tau": interpolant.times}


def _restore_looks(record: Record, coordinates: Coordinates, reward: Reward | None) -> Interpolant:
    """Return the interpolant of saved looks. A time between them needs a step of the solver."""
    times, (looks, samples) = (
        record.arrays["look_tau"],
        zip(*unpack_looks(record.arrays), strict=True),
    )
    if times.shape != (len(looks),):
        raise ValueError("it is damaged: 'look_tau' does not fit the other datasets")

    @functools.cache
    def solved() -> Any:
        if reward is None or record.header["has_income"]:
            raise ValueError(
                "the saved solution holds the start and the looks. A time between them needs the"
                " reward, and a problem without an income"
            )
        from .solver import interpolant_for

        return interpolant_for(
            _problem(record, coordinates, reward), record.header["accuracy"], None, lambda: None
        )

    def schedule(held: Iterable[Look], live: Callable[[], Schedule[Look]]) -> Schedule[Look]:
        def solve(tau: float, *_later: object) -> Look:
            return live().at(tau)

        made = Schedule(times, solve, solve, slack_of(times), Cache(math.inf))
        made.hold(held)
        return made

    counted = (look._replace(onward=grid) for look, grid in zip(looks, samples, strict=True))
    return LookInterpolant(
        schedule(looks, lambda: solved().looks),
        schedule(counted, lambda: solved().tallies),
        coordinates.w_range,
        float(record.header.get("doubt", 0.0)),
    )


def _problem(record: Record, coordinates: Coordinates, reward: Reward) -> CustomProblem:
    terms: dict[str, Any] = {name: record.header[name] for name in ("cost", "discount_rate")} | {
        "looks": coordinates.looks
    }
    if coordinates.is_standard:
        return StoppingProblem(
            reward,
            w_range=coordinates.x_range,
            s_max=coordinates.start,
            horizon=coordinates.end,
            **terms,
        )
    return DiffusionProblem(
        coordinates.process,
        reward,
        x_range=coordinates.x_range,
        t_range=coordinates.t_range,
        **terms,
    )
