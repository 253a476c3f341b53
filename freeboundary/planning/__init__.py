"""Decisions around a study: fixed plans, building a simulator, and the design of a trial."""

from .._support.public import claim as _claim
from .plans import (
    BuildDecision,
    FixedPlan,
    best_fixed_plan,
    build_decision,
    fixed_plan_value,
    flexibility_gain,
    rate_per_sample,
    samples_in,
)
from .trials import TrialDesign, trial_design

__all__ = [
    "BuildDecision",
    "FixedPlan",
    "TrialDesign",
    "best_fixed_plan",
    "build_decision",
    "fixed_plan_value",
    "flexibility_gain",
    "rate_per_sample",
    "samples_in",
    "trial_design",
]
_claim(__name__, map(globals().get, __all__))
