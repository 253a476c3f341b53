"""The processes that a `DiffusionProblem` can run on."""

from ._problems.processes import BrownianMotion, GeometricBrownianMotion, PosteriorMean

__all__ = ["BrownianMotion", "GeometricBrownianMotion", "PosteriorMean"]
