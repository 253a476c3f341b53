"""Public names say that they live where users import them from, and not where they are defined.

Pickles, reprs and `help` then name the public place, and survive any move of the source.
"""

import inspect
import typing
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Definition = TypeVar("Definition")


def public_in(module: str) -> Callable[[Definition], Definition]:
    """Return a decorator that marks a class or a function as a member of a public `module`."""

    def mark(definition: Definition) -> Definition:
        if isinstance(definition, type):  # Its annotations can be read only where it was defined.
            hints, own = typing.get_type_hints(definition), inspect.get_annotations(definition)
            definition.__annotations__ = {name: hints[name] for name in own}
        definition.__module__ = module
        return definition

    return mark


def public(definition: Definition) -> Definition:
    """Mark a class or a function as a member of `freeboundary` itself."""
    return public_in("freeboundary")(definition)


def claim(package: str, members: Iterable[Any]) -> None:
    """Mark the classes and functions among `members` as those of a public `package`."""
    for member in filter(callable, members):
        public_in(package)(member)
