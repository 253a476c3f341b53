"""A solution as a `Record`, and back. Restoring one loads no solver."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._support.arguments import Array
from .._support.interpolation import GOLDEN
from .._version import __version__
from ..problems import processes
from ..problems.custom import DiffusionProblem, OwnProblem, StoppingProblem
from ..problems.frame import Frame
from ..problems.user_function import UserFunction
from ..slices.looks import Grid, Look
from .answers import Answers, MarchedAnswers
from .blocks import FIRST_RATIO, RATIO, blocks_below
from .file import Record
from .own_looks import LookAnswers
from .packing import Arrays, pack_block, pack_looks, unpack_block, unpack_looks

Reward = Callable[[Any, Any], Any]
_PROCESSES = ("PosteriorMean", "BrownianMotion", "GeometricBrownianMotion", "Standard")
_SAVED_SHARE = 1e-3  # A file reaches at least this close to the horizon, both in t and in τ.
#: A reward is known by its values at so many times, and so many states at each. Half of these lie
#: within the range, and half within so many standard deviations of it.
_TIMES, _STATES, _BEYOND = 16, 512, 4.0
_SAME_REWARD = 1e-10  # Relatively. Another formula, or another machine, may round differently.


class Parts(NamedTuple):
    """What a `Solution` is made of. Without the `reward`, only the regions and samples answer."""

    frame: Frame
    answers: Answers
    reward: UserFunction | None


def record_of(problem: OwnProblem, solved: Parts, accuracy: str, error: float) -> Record:
    """This solves whatever a file must hold and has not been asked for yet."""
    frame, answers, reward = solved
    assert reward is not None
    header = {
        "process": type(frame.process).__name__,
        "parameters": {k: float(v) for k, v in vars(frame.process).items()},
        "x_range": list(frame.x_range),
        "start": frame.start,
        "end": None if frame.end == math.inf else frame.end,
        "cost": float(problem.cost),
        "discount_rate": float(problem.discount_rate),
        "has_income": problem.income is not None,
        "accuracy": accuracy,
        "error_estimate": error,
        "version": __version__,
    }
    if isinstance(answers, LookAnswers):
        tau, arrays = answers.times[1:], _pack_looks(answers) | {"looks": np.array(frame.looks)}
    else:
        assert isinstance(answers, MarchedAnswers)
        tau, arrays = _pack_blocks(frame, answers)
    edges = frame.process.to_x(answers.edges(tau)[0])
    t = np.array([frame.start, *frame.looks[:-1]])[::-1] if frame.looks else frame.to_time(tau)
    bounds = {"lower": np.fmin.reduce(edges, axis=1), "upper": np.fmax.reduce(edges, axis=1)}
    plain = {name: x[t.argsort()] for name, x in {"t": t, "edges": edges, **bounds}.items()}
    return Record(header, arrays | plain | _fingerprint(frame, reward))


def restore(record: Record, reward: Reward | None) -> Parts:
    """The reverse of `record_of`. The reward is not compared; see `require_same_reward`."""
    header, arrays = record
    if header["process"] not in _PROCESSES:
        raise ValueError(f"it names an unknown process, {header['process']!r}")
    process = getattr(processes, header["process"])(**header["parameters"])
    low, high = map(float, header["x_range"])
    end = math.inf if header["end"] is None else float(header["end"])
    looks = tuple(arrays["looks"].tolist()) if "looks" in arrays else None
    frame = Frame(process, (low, high), float(header["start"]), end, looks)
    answers = _restore_looks(record, frame, reward) if looks else _restore_blocks(record, frame)
    return Parts(frame, answers, None if reward is None else UserFunction("reward", reward, frame))


def require_same_reward(record: Record, frame: Frame, reward: UserFunction) -> None:
    """Refuse one that differs from that which was solved for."""
    x, t, known = (record.arrays[f"reward_{name}"] for name in ("x", "t", "values"))
    found = reward(x, t[:, None])
    differs = np.abs(found - known) > _SAME_REWARD * (
        np.abs(known) + np.abs(known).mean() / _STATES
    )
    if differs.any():
        (row, column), (state, time) = np.argwhere(differs)[0], frame.names
        raise ValueError(
            f"this reward is not the one that was solved for: at {state} = {x[row, column]:g},"
            f" {time} = {t[row]:g} it gives {found[row, column]:.12g},"
            f" not {known[row, column]:.12g}"
        )


def _fingerprint(frame: Frame, reward: UserFunction) -> Arrays:
    shares = (GOLDEN * np.arange(_TIMES * _STATES) % 1).reshape(_TIMES, _STATES)
    low, high = frame.w_range
    margin = _BEYOND * math.sqrt(frame.top) * (np.arange(_STATES) % 2)
    x = frame.process.to_x(low - margin + shares * (high - low + 2 * margin))
    t = frame.to_time(frame.top * np.linspace(_SAVED_SHARE**0.5, 1, _TIMES) ** 2)
    if frame.looks:  # The reward matters, and need be defined, only there.
        times = np.array([frame.start, *frame.looks])
        t = times[np.linspace(0, len(times) - 1, _TIMES).round().astype(int)]
    return {"reward_x": x, "reward_t": t, "reward_values": reward(x, t[:, None])}


def _block_count(frame: Frame) -> int:
    closest = _SAVED_SHARE * frame.top
    if frame.end < math.inf:
        closest = min(closest, frame.to_tau(frame.end + _SAVED_SHARE * (frame.start - frame.end)))
    return 1 + math.ceil(math.log(frame.top / FIRST_RATIO / closest) / math.log(RATIO))


def _pack_blocks(frame: Frame, answers: MarchedAnswers) -> tuple[Array, Arrays]:
    """Also the τ of the time slices."""
    arrays, times = Arrays(), []
    for depth in range(int(min(_block_count(frame), answers.premiums.depth))):
        arrays |= pack_block(f"premium{depth}", answers.premiums[-depth])
        arrays |= pack_block(f"samples{depth}", answers.tallies[-depth])
        times.append(answers.premiums[-depth].output.tau)
    tau = np.unique(np.concatenate(times))
    return tau[
        (tau > frame.top / FIRST_RATIO / RATIO ** (len(times) - 1)) & (tau <= frame.top)
    ], arrays


def _restore_blocks(record: Record, frame: Frame) -> Answers:
    count = sum(name.endswith("_tau") for name in record.arrays) // 2
    last = float(frame.to_time(frame.top / FIRST_RATIO / RATIO ** (count - 1)))

    def refuse(span: tuple[float, float]) -> NoReturn:
        raise ValueError(
            f"the saved solution reaches as far as {frame.names[1]} = {last:.9g}, and no closer to"
            " the horizon; solve the problem itself for that"
        )

    premiums, tallies = blocks_below(frame.top, refuse), blocks_below(frame.top, refuse)
    for depth in range(max(count, 1)):
        premiums.solved[-depth] = unpack_block(f"premium{depth}", record.arrays)
        tallies.solved[-depth] = unpack_block(f"samples{depth}", record.arrays)
    dynamics = frame.process.dynamics(float(record.header["discount_rate"]), frame.end)
    return MarchedAnswers(premiums, tallies, dynamics, frame.top)


def _pack_looks(answers: LookAnswers) -> Arrays:
    def with_samples(index: int) -> tuple[Look, Grid]:
        look, tau = answers.looks[index], float(answers.times[index])
        return look, answers.tallies(tau, index - 1, look.edges) if index else look.onward

    return pack_looks(map(with_samples, range(len(answers.times)))) | {"look_tau": answers.times}


def _restore_looks(record: Record, frame: Frame, reward: Reward | None) -> Answers:
    """The file holds the start and the looks. A time between them needs a step of the solver."""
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
        from .own import answers_to

        return answers_to(_problem(record, frame, reward), "standard", None)

    def tallies(tau: float, index: int, edges: Array) -> Grid:
        return (
            samples[index + 1] if tau == times[index + 1] else solved().tallies(tau, index, edges)
        )

    return LookAnswers(times, looks, lambda *at: solved().between(*at), tallies, frame.w_range)


def _problem(record: Record, frame: Frame, reward: Reward) -> OwnProblem:
    terms: dict[str, Any] = {name: record.header[name] for name in ("cost", "discount_rate")} | {
        "looks": frame.looks
    }
    if frame.is_standard:
        return StoppingProblem(
            reward, w_range=frame.x_range, s_max=frame.start, horizon=frame.end, **terms
        )
    return DiffusionProblem(
        frame.process, reward, x_range=frame.x_range, t_range=frame.t_range, **terms
    )
