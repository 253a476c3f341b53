"""What a rule asks of the options and of the state."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Rule = TypeVar("Rule", bound=Callable[..., Any])


class Needs(NamedTuple):
    """What a rule needs. As a decorator it goes with the rule, whether that is named or passed."""

    price: bool = False  # Sampling has a price of some kind: a cost, or discounting.
    no_discounting: bool = False  # It would ignore a discount rate.
    # It reads `State.width`, and so needs a fixed cost for every alternative.
    regions: bool = False
    robust: bool = False  # It needs everything in `robustness`, and regions for whole samples.
    max_samples: bool = False
    target_loss: bool = False
    an_end: bool = False  # With discounting, it stops only if giving up can pay.
    #: For a stopping rule, an allocation that samples what the rule is waiting for. With another,
    #: the alternative that keeps the rule going may never be sampled.
    follower: Callable[..., Any] | None = None

    def __call__(self, rule: Rule) -> Rule:
        """Attach these needs to the rule, and return it."""
        rule.needs = self  # type: ignore[attr-defined]
        return rule


def needs_of(*rules: Callable[..., Any]) -> Needs:
    """Return, for each need, the first thing that any of these rules has declared."""
    declared = [rule.needs for rule in rules if type(getattr(rule, "needs", None)) is Needs]  # type: ignore[attr-defined]
    by_field = zip(Needs(), *declared, strict=True)
    return Needs._make(next(filter(None, each), each[0]) for each in by_field)
