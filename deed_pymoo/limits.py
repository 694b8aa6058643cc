"""Reads the hard limits out of a pymoo termination, so that they can be kept within a generation."""

import math
from typing import Any

from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination


def hard_limit(termination: Any, attribute: str) -> float:
    """The value of `n_max_evals` or `max_time` at which the run certainly ends; `inf` if there is none."""
    if isinstance(termination, TerminateIfAll):
        return max((hard_limit(part, attribute) for part in termination.criteria), default=math.inf)
    if isinstance(termination, TerminateIfAny | DefaultTermination):
        parts = termination.criteria
    elif isinstance(termination, TerminationCollection):
        parts = termination.terminations
    else:
        value = getattr(termination, attribute, None)
        return math.inf if value is None else value
    return min((hard_limit(part, attribute) for part in parts), default=math.inf)
