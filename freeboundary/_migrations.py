"""What keeps the data that earlier releases pickled loading. No class carries its own history.

A pickle names the module of each class in it. Where that module has since moved, the finder below
answers for its old name. Python asks it last, and only on such an import. Where a class's state has
changed, its `__setstate__` passes what was saved through one of the functions at the end.
"""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each old module's successor. A package's modules follow it, unless they are named here.
_MOVED = {
    "assessment": "_building.assessment",
    "checking": "_building.checking",
    "problems": "_problems",
    "problems.grids": "_table.grids",
    "procedures.driver": "procedures.running.selection",
    "procedures.esp": "procedures.rules.esp",
    "procedures.evaluation": "procedures.running.evaluation",
    "procedures.knowledge_gradient": "procedures.rules.knowledge_gradient",
    "procedures.linear_loss": "procedures.rules.linear_loss",
    "procedures.pairing": "procedures.beliefs.paired.model",
    "solution": "_custom",
    "solvers": "_solvers",
    "table": "_table",
    "table.solution": "_custom.solution",
    "trials": "planning.trials",
    "units": "_sampling",
    "units.sampling_problem": "_sampling.problem",
    "verification": "_building",
}
#: Each old class's name today.
_RENAMED = {"Info": "TableInfo"}
#: What a `Solution` once kept of its marches. It is solved again on loading, so these are dropped.
_DROPPED = {
    "problems.rows": ["Row", "Rows"],
    "solvers.lattice.terms": ["Tally"],
    "table.atlas": ["Atlas", "Sheet"],
    "table.marched": ["solve_rows", "_samples"],
}


class Dropped:
    """A stand-in for any pickled object, which keeps nothing of it."""

    def __new__(cls, *arguments: object) -> "Dropped":
        return super().__new__(cls)

    def __setstate__(self, state: object) -> None:
        pass


def _successor(old: str) -> str | None:
    """Return the full name of the module that has taken an old one's place, if there is one."""
    package, _, rest = old.partition(".")
    if old in _MOVED:
        return f"{__package__}.{_MOVED[old]}"
    if package not in _MOVED:
        return None
    name = f"{__package__}.{_MOVED[package]}.{rest}"
    return name if importlib.util.find_spec(name) else None


class _OldModules:
    """A finder and loader, as `importlib` defines them."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package == __package__ and (old in _DROPPED or _successor(old)):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        if old in _DROPPED:
            vars(module).update(dict.fromkeys(_DROPPED[old], Dropped))
            return
        names = vars(importlib.import_module(str(_successor(old))))
        vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})
        vars(module).update({was: names[now] for was, now in _RENAMED.items() if now in names})


def answer_for_old_modules() -> None:
    """Let the old modules be imported."""
    sys.meta_path.append(_OldModules())  # type: ignore[arg-type]


#: The order of the arrays, and of the ledger's numbers, in the first format of a pickled selector.
_FIRST_COLUMNS = (
    "mean", "n", "variance", "dof", "cost", "samples", "squares", "weight", "unit", "width",
    "last_gap", "last_premium", "queue", "share", "work",
)  # fmt: skip
_FIRST_LEDGER = "leader", "taken", "queued", "unready", "budget_step"


def selector_state(saved: Any) -> dict[str, Any]:
    """Return a pickled selector's "prior", "options", "columns" and "ledger"."""
    if isinstance(saved, tuple):
        prior, options, columns, counts, _ = saved
        named = dict(zip(_FIRST_COLUMNS, columns, strict=True))
        ledger = dict(zip(_FIRST_LEDGER, counts.tolist(), strict=True))
        return {"prior": prior, "options": options, "columns": named, "ledger": ledger}
    if "front" not in saved["ledger"] or "settings" in saved:
        # Its pooled variance may have been rounded on another ladder, and is found again.
        return saved | {"ledger": saved["ledger"] | {"pooled": 0.0}}
    return saved


def problem_fields(saved: dict[str, Any], names: Any) -> dict[str, Any]:
    """Return a pickled `SamplingProblem`'s fields, without what was once cached beside them."""
    return {name: value for name, value in saved.items() if name in names}


def solution_accuracy(saved: dict[str, Any]) -> Any:
    """Return a pickled `Solution`'s accuracy, which its number of marches once showed."""
    return saved.get("accuracy") or ("fast" if len(saved["_premiums"]) < 3 else "standard")


def beliefs_state(saved: dict[str, Any]) -> dict[str, Any]:
    """Return pickled beliefs' arrays and their notes, which the first had none of."""
    return {"notes": (), **saved}
