"""Run numpydoc's validation on every public function, class, method and property."""

import functools
import inspect
import sys
from collections.abc import Iterator

from numpydoc.validate import validate

import freeboundary as fb

MODULES = fb, fb.approximations, fb.planning, fb.plots, fb.procedures, fb.processes
#: Matters of style on which we differ: the summary begins on the line of the quotes, may be a noun
#: or begin with a symbol, and needs no extended summary.
STYLE = {"GL01", "GL02", "ES01", "SS02", "SS05", "PR08", "RT04", "SA03"}
#: A method needs an example only where its use is not obvious. A property is a line.
OF_METHODS, OF_PROPERTIES = {"EX01", "SA01"}, {"EX01", "SA01", "RT01"}
#: Users do not build a result, so its fields are Attributes and not Parameters.
OF_RESULTS = {"PR01"}


def public_names() -> Iterator[tuple[str, set[str]]]:
    """Each full name, with the checks that do not apply to it."""
    for module in MODULES:
        for name in module.__all__:
            found, path = getattr(module, name), f"{module.__name__}.{name}"
            if not callable(found):
                continue
            text = inspect.getdoc(found) or ""
            is_result = "\nAttributes\n" in text and "\nParameters\n" not in text
            is_error = inspect.isclass(found) and issubclass(found, Exception)
            yield path, OF_RESULTS if is_result or is_error else set()
            if inspect.isclass(found):
                yield from members(found, path)


def members(kind: type, path: str) -> Iterator[tuple[str, set[str]]]:
    """The methods and properties that the package defines."""
    for base in kind.__mro__:
        if base.__module__.startswith("freeboundary"):
            for name, member in vars(base).items():
                if name.startswith("_"):
                    continue
                if isinstance(member, property | functools.cached_property):
                    yield f"{path}.{name}", OF_PROPERTIES
                elif inspect.isroutine(getattr(kind, name)):
                    yield f"{path}.{name}", OF_METHODS


def main() -> None:
    """Print each fault, and fail if there is any."""
    faults = [
        f"{name}: {code} {message}"
        for name, excused in public_names()
        for code, message in validate(name)["errors"]
        if code not in STYLE | excused
    ]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
