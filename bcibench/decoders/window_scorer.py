"""A decoder's scores for one preprocessed window after another."""

import copy
from dataclasses import replace

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.decoders.trained import Trained
from bcibench.features.base import Feature, extract_rows
from bcibench.models.adaptive.base import OnlineModel
from bcibench.preprocessing.alignment import Alignment, whitener
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.windows import cut_windows, window_plan


class WindowScorer:
    """It has its own copy of a model that goes on learning.

    Attributes:
        length: The samples that it takes: `n_times`, and any baseline before them.
    """

    def __init__(self, decoder: Trained, n_times: int, stride: int) -> None:
        """`stride` successive windows overlap, so that an alignment should count one of them."""
        self._decoder, self._stride, self._pipeline = decoder, stride, decoder.pipeline
        if isinstance(decoder.pipeline.model_, OnlineModel):
            self._pipeline = replace(decoder.pipeline, model_=copy.deepcopy(decoder.pipeline.model_))
        self._starts, self._window_length = window_plan(decoder.preprocessing, decoder.sfreq, n_times)
        self._lead, self._baseline = _baseline_plan(decoder.preprocessing, decoder.sfreq, n_times)
        self.length = self._lead + n_times
        self._aligners: dict[str, _RunningReference] = {}

    def features(self, row: np.ndarray) -> np.ndarray:
        """`row` is (1, n_heads, n_channels, length). There is a row of features for each sliding window in it."""
        if self._baseline:
            row = row[..., self._lead :] - row[..., self._baseline].mean(axis=-1, keepdims=True)
        return self._pipeline.transform(
            self._pipeline.feature.gather(row, self._window_length, self._extracted)
        )

    def scores(self, features: np.ndarray) -> np.ndarray:
        return self._pipeline.model_scores(features, self._decoder.classes).mean(axis=0)

    def learn(self, features: np.ndarray, label: str) -> None:
        if isinstance(self._pipeline.model_, OnlineModel) and label in self._decoder.classes:
            self._pipeline.model_.update(features, np.full(len(features), label))

    def _extracted(self, name: str, feature: Feature, row: np.ndarray) -> np.ndarray:
        """Each `name` is aligned on a reference of its own."""
        alignment = self._decoder.alignment
        if alignment is not None and name not in self._aligners:
            self._aligners[name] = _RunningReference(alignment, self._stride)
        if alignment is not None and not feature.extracts_covariances:
            row = self._aligners[name].whiteners(alignment.covariances(row)) @ row
        windows = cut_windows(row, self._starts, self._window_length)
        extracted = extract_rows(feature, np.ascontiguousarray(windows))
        if alignment is None or not feature.extracts_covariances:
            return extracted
        whiteners = self._aligners[name].whiteners(extracted.mean(axis=0, keepdims=True))
        return whiteners @ extracted @ whiteners


def _baseline_plan(settings: Preprocessing, sfreq: float, length: int) -> tuple[int, slice | None]:
    """How many samples the baseline needs before a window of `length`, and its place in them and the window."""
    if (baseline := settings.baseline_samples(sfreq)) is None:
        return 0, None
    start = baseline[0] - settings.epoch_samples(sfreq)[0]
    if settings.window or start + baseline[1] > length:
        raise BcibenchError(
            "A stream has no cue from which to find this baseline. Train with preprocessing.baseline=null."
        )
    return max(0, -start), slice(max(0, start), max(0, start) + baseline[1])


class _RunningReference:
    """An alignment's reference from the stream's past. It takes one window in `stride`, so that none overlap."""

    def __init__(self, alignment: Alignment, stride: int) -> None:
        self.alignment, self._stride = alignment, max(1, stride)
        self._n_seen = 0
        self._centres: list[np.ndarray] = []

    def whiteners(self, covariances: np.ndarray) -> np.ndarray:
        matrices = covariances.reshape(-1, *covariances.shape[-2:])
        count, offset = divmod(self._n_seen, self._stride)
        self._n_seen += 1
        is_frozen = self.alignment.reference == "first" and count >= self.alignment.n_calibration
        if not offset and not is_frozen:
            pairs = zip(self._centres or matrices, matrices, strict=True)
            self._centres = [self.alignment.updated(centre, matrix, count + 1) for centre, matrix in pairs]
            self._whiteners = np.reshape([whitener(centre) for centre in self._centres], covariances.shape)
        return self._whiteners
