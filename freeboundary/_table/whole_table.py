"""The table for whole samples, as `freeboundary.load` gives it."""

from .._support.public import public
from .grids import TableInfo
from .stored import StoredTable
from .whole_grids import WholeGrids, build_whole_splines
from .whole_lookup import WholeSplines


@public
class WholeSampleTable(StoredTable):
    """The solution for whole samples, for every problem without a horizon or a delay.

    Get one from ``freeboundary.load("whole_samples")``. It can be described, saved and checked. Its
    answers are those of `SamplingProblem`, `function` and `gittins_index`.

    Attributes
    ----------
    info : TableInfo
        How it was made, and how good it is.

    See Also
    --------
    SamplingProblem : Its answers, in your own units.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.load("whole_samples").info.tolerances["boundary"]
    0.0001
    """

    _grids: WholeGrids
    _kind_of_grids = WholeGrids
    _splines: WholeSplines

    def __init__(self, grids: WholeGrids, info: TableInfo) -> None:
        super().__init__(grids, info)
        vars(self)["_splines"] = build_whole_splines(grids)
