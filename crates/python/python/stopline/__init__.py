"""Option prices to a tolerance, under stochastic volatility and jumps.

Jobs and results are those of the job format: as dicts, as a DataFrame with the columns of its CSV, or as keywords.
Every function releases the interpreter lock, stops on Ctrl-C, and takes `threads`, which is one a core by default.
"""

from importlib.metadata import version as _version

from ._api import boundary, calibrate, converge, implied_vol, price
from ._arrays import Prices
from ._chain import Chain, chain
from ._errors import Error, InvalidInput, NoSolution, ResultWarning, ToleranceNotMet, Undetermined, Unsupported
from ._text import Plotted

__version__ = _version("stopline")

__all__ = [
    "Chain",
    "Error",
    "InvalidInput",
    "NoSolution",
    "Plotted",
    "Prices",
    "ResultWarning",
    "ToleranceNotMet",
    "Undetermined",
    "Unsupported",
    "boundary",
    "calibrate",
    "chain",
    "converge",
    "implied_vol",
    "price",
]
