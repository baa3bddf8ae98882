"""Lets `mlflow.pyfunc.load_model` open a decoder; its `predict` takes a path or a list of paths."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bcibench.decoders.storage import load_decoder


class _FileModel:
    def __init__(self, folder: str) -> None:
        self._decoder = load_decoder(folder)

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        return self._decoder.predict(*map(Path, np.ravel(model_input)), **(params or {}))


def _load_pyfunc(path: str) -> _FileModel:
    """MLflow looks for this name."""
    return _FileModel(path)
