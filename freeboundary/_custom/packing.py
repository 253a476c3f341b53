"""Blocks and looks as named arrays, and back.

Compiled code indexes with what is unpacked and checks no bounds, so every shape and offset is
checked here.
"""

from collections.abc import Iterable

import numpy as np

from .._solvers.dense_output.across_time import DenseOutput
from .._solvers.dense_output.estimates import Block
from .._solvers.dense_output.gaussian_average import HALF, EvenGrid, Look
from .._support.arguments import Array
from .._support.piecewise import Piecewise
from .file import require_room

Arrays = dict[str, np.ndarray]
_INDICES = ("group", "first_run", "first_node")
_OF_A_LOOK = ("scales", "onward", "sample_scales", "samples", "edges", "breaks", "terms")


def pack_block(prefix: str, block: Block) -> Arrays:
    """Return a block's fields as arrays, each named `prefix`_field."""
    fields = block.output._asdict() | block._asdict()
    return {f"{prefix}_{name}": x for name, x in fields.items() if name != "output"}


def unpack_block(prefix: str, arrays: Arrays) -> Block:
    """Return the block that `pack_block` packed, after checking every shape and offset."""
    output = DenseOutput(*(arrays[f"{prefix}_{name}"] for name in DenseOutput._fields))
    block = Block(output, *(arrays[f"{prefix}_{name}"] for name in Block._fields[1:]))
    slices, runs, nodes = len(output.tau), len(output.dw), len(output.excess)
    panels, cells, regions = (
        len(block.panel_end),
        len(block.cell_start),
        output.edges.shape[-1] // 2,
    )
    shapes = {
        **dict.fromkeys(["tau", "group", "edge_error"], (slices,)),
        **dict.fromkeys(["origin", "dw"], (runs,)),
        **dict.fromkeys(["excess", "base"], (nodes,)),
        **dict.fromkeys(["panel_end", "scale"], (panels,)),
        "edges": (slices, 2 * regions),
        "first_run": (slices + 1,),
        "first_node": (runs + 1,),
        "cell_start": (cells,),
        "error": (panels, cells),
    }
    for name, shape in shapes.items():
        array, kind = arrays[f"{prefix}_{name}"], "i" if name in _INDICES else "f"
        _require(array.shape == shape and array.dtype.kind == kind, f"{prefix}_{name}")
    _require(min(slices - 1, panels, cells, regions) > 0, prefix)
    _require(output.tau[0] >= 0 and (np.diff(output.tau) >= 0).all(), f"{prefix}_tau")
    _require(np.isfinite(output.origin).all() and (output.dw > 0).all(), f"{prefix}_dw")
    _require(_are_offsets(output.first_run, runs), f"{prefix}_first_run")
    _require(_are_offsets(output.first_node, nodes), f"{prefix}_first_node")
    return block


def pack_looks(looks: Iterable[tuple[Look, EvenGrid]]) -> Arrays:
    """Return the looks as arrays. Each field's pieces are joined, beside their offsets."""
    rows: list[list[Array]] = []
    numbers = 0
    for (onward, edges, stop), samples in looks:
        scales = np.array([onward.origin, onward.dw, stop.misfit]), np.array(samples[:2])
        pieces = scales[0], onward.fields, scales[1], samples.fields, edges, stop.breaks, stop.terms
        rows.append([piece.ravel() for piece in pieces])
        require_room(numbers := numbers + sum(piece.size for piece in pieces))
    arrays = {}
    for name, column in zip(_OF_A_LOOK, zip(*rows, strict=True), strict=True):
        arrays[f"look_{name}"] = np.concatenate(column)
        arrays[f"look_{name}_offsets"] = np.cumsum([0, *map(len, column)])
    return arrays


def unpack_looks(arrays: Arrays) -> list[tuple[Look, EvenGrid]]:
    """Return the (look, samples) pairs that `pack_looks` packed, after checking them."""
    columns = []
    for name in _OF_A_LOOK:
        joined, offsets = arrays[f"look_{name}"], arrays[f"look_{name}_offsets"]
        is_flat = joined.ndim == 1 and joined.dtype.kind == "f"
        _require(is_flat and _are_offsets(offsets, len(joined)), f"look_{name}")
        columns.append(np.split(joined, offsets[1:-1]))
    looks = []
    for scales, onward, sample_scales, samples, edges, breaks, terms in zip(*columns, strict=True):
        _require(len(edges) % 2 == 0, "look_edges")
        stop = Piecewise(breaks, terms.reshape(1, len(breaks) - 1, -1), float(scales[2]))
        looks.append((Look(_grid(scales, onward), edges, stop), _grid(sample_scales, samples)))
    return looks


def _grid(scales: Array, values: Array) -> EvenGrid:
    _require(scales[1] > 0 and not 0 < len(values) < 2 * HALF, "look_scales")
    return EvenGrid(float(scales[0]), float(scales[1]), values[None].copy())


def _are_offsets(offsets: np.ndarray, total: int) -> bool:
    is_within = ((offsets >= 0) & (offsets <= total)).all()
    return bool(
        is_within and offsets[0] == 0 and offsets[-1] == total and (np.diff(offsets) >= 0).all()
    )


def _require(holds: object, name: str) -> None:
    if not holds:
        raise ValueError(f"it is damaged: {name!r} does not fit the other datasets")
