"""What keeps the pickles of earlier releases loading."""

import importlib
import sys
from typing import Any

from .options import Options
from .preparation import published_pair

#: Pickles name the module of a class or rule.
_MOVED = {
    "driver": "running.selection",
    "evaluation": "running.evaluation",
    "esp": "rules.esp",
    "knowledge_gradient": "rules.knowledge_gradient",
    "linear_loss": "rules.linear_loss",
}
_ROWS = (
    "mean", "n", "variance", "dof", "cost", "samples", "squares", "weight", "unit", "width",
    "last_gap", "last_premium", "queue", "share", "work",
)  # fmt: skip
_MARKS = "leader", "taken", "queued", "unready", "budget_step", "best", "second"


def keep_module_names() -> None:
    """Let each module that has moved be imported by its old name too."""
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = importlib.import_module(f"{__package__}.{new}")


def selector(prior: Any, options: Any, rows: Any, marks: Any, levels: Any) -> dict[str, Any]:
    """A `Selector`'s state from its first format. It goes on with the rules that it began with."""
    allocation, stopping = published_pair(Options(**options))
    return {
        "prior": prior,
        "options": {**options, "allocation": allocation, "stopping": stopping},
        "columns": dict(zip(_ROWS, rows, strict=True)),
        "ledger": dict(zip(_MARKS, marks.tolist() + levels.tolist(), strict=True)),
    }
