"""Pal and Roy's published figures, the runs that reproduce them, and the two side by side."""

from ._compare import comparison, timings
from ._published import published, scenarios
from ._runs import coverage, melanoma, reproduce
from ._scorecard import scorecard
from ._store import results, save

__all__ = [
    "comparison",
    "coverage",
    "melanoma",
    "published",
    "reproduce",
    "results",
    "save",
    "scenarios",
    "scorecard",
    "timings",
]
