"""Lets `mlflow.pyfunc.load_model` open a decoder. Its `predict` takes paths, or an array of trials."""

import os
from typing import Any

import numpy as np
import pandas as pd

from bcibench.decoders.storage import TRUST_VARIABLE, load_decoder


class _DecoderModel:
    def __init__(self, folder: str) -> None:
        self._decoder = load_decoder(folder, os.environ.get(TRUST_VARIABLE, "").split(","))

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        given = np.asarray(model_input)
        items = [given] if np.issubdtype(given.dtype, np.number) else [str(path) for path in given.ravel()]
        return self._decoder.predict(*items, **(params or {}))


def _load_pyfunc(path: str) -> _DecoderModel:
    """MLflow looks for this name."""
    return _DecoderModel(path)
