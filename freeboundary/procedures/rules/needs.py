"""What a rule asks of the options and of the state."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Rule = TypeVar("Rule", bound=Callable[..., Any])


class Needs(NamedTuple):
    """Used as a decorator, this goes with the rule, whether that is named or passed."""

    price: bool = False  # Sampling has a price of some kind: a cost, or discounting.
    no_discounting: bool = False  # It would ignore a discount rate.
    regions: bool = False  # `State.width`, and so a fixed cost for every alternative.
    robust: bool = False  # Everything in `robustness`, and regions for whole samples.
    max_samples: bool = False
    target_loss: bool = False
    an_end: bool = False  # With discounting, it stops only if giving up can pay.

    def __call__(self, rule: Rule) -> Rule:
        """Declare them."""
        rule.needs = self  # type: ignore[attr-defined]
        return rule


def needs_of(*rules: Callable[..., Any]) -> Needs:
    """What any of these rules has declared."""
    declared = (getattr(rule, "needs", None) for rule in rules)
    return Needs(*map(any, zip(Needs(), *(x for x in declared if type(x) is Needs), strict=True)))
