"""Availability, reliability and cost of repairable systems.

State a system once, as a `Model`, and ask it questions. `Activity` adds durations that are
not exponential, and `simulate` gives a second opinion.
"""

from ._durations import Activity, Fixed, SymbolicDuration
from ._errors import ConvergenceError
from ._estimates import Estimate
from ._model import Model
from ._simulation import Simulation, simulate

__all__ = [
    "Activity",
    "ConvergenceError",
    "Estimate",
    "Fixed",
    "Model",
    "Simulation",
    "SymbolicDuration",
    "simulate",
]
