"""An experiment runner for EEG brain-computer interfaces."""

from typing import TYPE_CHECKING

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.core.lazy import lazy_exports
from bcibench.moved import keep_old_names

if TYPE_CHECKING:
    from bcibench.decoders.decoder import Decoder
    from bcibench.decoders.storage import load_decoder
    from bcibench.interface.functions import analyze, audit, compare, inspect, load_results, run, sweep, train
    from bcibench.interface.live_functions import live, play, record
    from bcibench.results.folder import Result

__version__ = "0.2.0"
__all__ = [
    "BcibenchError",
    "BcibenchWarning",
    "Decoder",
    "Result",
    "analyze",
    "audit",
    "compare",
    "inspect",
    "live",
    "load_decoder",
    "load_results",
    "play",
    "record",
    "run",
    "sweep",
    "train",
]

__getattr__ = lazy_exports(
    __name__,
    dict.fromkeys(
        ("analyze", "audit", "compare", "inspect", "load_results", "run", "sweep", "train"),
        "interface.functions",
    )
    | dict.fromkeys(("live", "play", "record"), "interface.live_functions")
    | {"Decoder": "decoders.decoder", "load_decoder": "decoders.storage", "Result": "results.folder"},
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


keep_old_names()
