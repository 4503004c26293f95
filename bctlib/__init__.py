"""The Box-Cox transformation cure rate model: fitting, inference and simulation."""

import importlib
from types import ModuleType

from . import datasets
from ._bootstrap import Bootstrap
from ._errors import DataError, FitWarning
from ._fit import CureFit
from ._model import CureModel
from ._profile import AlphaProfile
from ._reading import read_table
from ._report import Report
from ._residuals import GoodnessOfFit
from ._scenario import Scenario
from ._study import Study, run_study
from ._tables import compare
from ._version import __version__

__all__ = [
    "AlphaProfile",
    "Bootstrap",
    "CureFit",
    "CureModel",
    "DataError",
    "FitWarning",
    "GoodnessOfFit",
    "Report",
    "Scenario",
    "Study",
    "__version__",
    "compare",
    "datasets",
    "read_table",
    "run_study",
]


def __getattr__(name: str) -> ModuleType:
    """Load these on first use, so that `import bctlib` does not load matplotlib."""
    if name in ("course", "paper", "plots"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
