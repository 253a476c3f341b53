"""What keeps the pickles of earlier releases loading.

A pickle names the module of each class and function in it. Where that module has since moved, the
finder below answers for its old name. Python asks it last, and only on such an import.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each old module's successor.
_MOVED = {
    "assessment": "verification.assessment",
    "checking": "verification.checking",
    "problems.grids": "table.grids",
    "procedures.driver": "procedures.running.selection",
    "procedures.esp": "procedures.rules.esp",
    "procedures.evaluation": "procedures.running.evaluation",
    "procedures.knowledge_gradient": "procedures.rules.knowledge_gradient",
    "procedures.linear_loss": "procedures.rules.linear_loss",
    "procedures.pairing": "procedures.beliefs.paired.model",
    "procedures.posterior": "procedures.beliefs.posterior",
    "table.solution": "solution.solution",
    "trials": "planning.trials",
}
#: What a `Solution` once kept of its marches. It is solved again on loading, so these are dropped.
_DROPPED = {
    "problems.rows": ["Row", "Rows"],
    "solvers.lattice.terms": ["Tally"],
    "table.atlas": ["Atlas", "Sheet"],
    "table.marched": ["solve_rows", "_samples"],
}


class Dropped:
    """Takes the place of any pickled object, and keeps nothing."""

    def __new__(cls, *arguments: object) -> "Dropped":
        return super().__new__(cls)

    def __setstate__(self, state: object) -> None:
        pass


class _OldModules:
    """A finder and loader, as `importlib` defines them."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package == __package__ and (old in _MOVED or old in _DROPPED):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        if old in _DROPPED:
            vars(module).update(dict.fromkeys(_DROPPED[old], Dropped))
            return
        successor = importlib.import_module(f"{__package__}.{_MOVED[old]}")
        vars(module).update({k: v for k, v in vars(successor).items() if not k.startswith("__")})


def install() -> None:
    """Let the old modules be imported."""
    sys.meta_path.append(_OldModules())  # type: ignore[arg-type]
