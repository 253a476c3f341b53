"""Is another sample worth its cost, or do I decide now?

The package solves the free-boundary problems of Bayesian sequential sampling, and ships their
solutions as tables. With ``import freeboundary as fb``, these are the ways in.

To regenerate the tables
    `solve` makes one, by the `Scheme` of your choice. `check` tests it against a second method,
    and `convergence` measures a scheme's order.
To validate a closed form
    `measure_approximation` gives its error, and the reward that it loses. `approximations` has
    the published ones.
To use the value functions in a library
    `load` gives a `Table`, in standardized units. `function` gives the value in your own units,
    for Numba, JAX or PyTorch.

`SamplingProblem` answers for one alternative, and `procedures` for several. `DiffusionProblem`
poses a stopping problem of your own.

Each name is imported when it is first used, so a program loads only the parts that it needs.
"""

import lazy_loader

from . import _migrations

_migrations.answer_for_old_modules()
# The public names are those in `__init__.pyi`, which type checkers read too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
