"""An experiment runner for EEG brain-computer interfaces."""

from typing import Any

from bcibench.moved import keep_old_names

__version__ = "0.1.0"

keep_old_names()


def __getattr__(name: str) -> Any:
    """`bcibench.load_decoder`, imported on first use so that the command starts at once."""
    if name == "load_decoder":
        from importlib import import_module

        return import_module("bcibench.decoders.storage").load_decoder
    raise AttributeError(f"module 'bcibench' has no attribute '{name}'")
