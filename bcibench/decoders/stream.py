"""Decoding samples as they arrive. Nothing here looks ahead, so the size of the chunks cannot matter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcibench.core.errors import BcibenchError, check_number, warn
from bcibench.core.recording import Recording
from bcibench.decoders.trained import Trained
from bcibench.dsp import filters
from bcibench.dsp.evidence import Evidence
from bcibench.features.base import Feature, extract_rows
from bcibench.preprocessing import continuous
from bcibench.preprocessing.alignment import Alignment, whitener
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.windows import window_plan

NOT_CLEANED_LIVE = (
    "Cleaning is fitted to a whole recording, so this decoder cleans what `predict` is given, but not a stream "
    "or a replay. For live use, train with cleaning=none."
)


@dataclass(frozen=True)
class Decision:
    """`time` is the seconds of signal that had arrived; `scores` maps each class to its share."""

    time: float
    prediction: str
    scores: dict[str, float]


class Stream:
    """Made by `Decoder.stream`."""

    def __init__(
        self,
        decoder: Trained,
        channels: Sequence[str],
        sfreq: float,
        step: float,
        smoothing: float,
        threshold: float,
    ) -> None:
        check_number("step (seconds)", step, 1 / decoder.sfreq)
        check_number("smoothing", smoothing, 0, 0.9999)
        check_number("threshold", threshold, 0, 1)
        settings = replace(decoder.preprocessing, channels=decoder.channels)
        settings.check_rate(sfreq, "the stream")
        if not settings.causal:
            warn(
                "This decoder was trained on filters that look ahead, which a stream cannot, so expect less of it. "
                "Train with preprocessing.causal=true."
            )
        if settings.cleaning is not None:
            warn(NOT_CLEANED_LIVE)
        source = Recording("The stream", np.empty((len(channels), 0)), sfreq, tuple(channels))
        self._decoder, self._threshold = decoder, threshold
        self._channels, self._sfreq = source.channels, sfreq
        self._kept = continuous.kept_channels(source, settings)
        self._reference = continuous.reference_channels(source, self._kept, settings)
        self._pairs = np.array(list(continuous.bipolar_pairs(source, settings).values()))
        self._sections = filters.iir_sections(sfreq, *settings.edges, settings.notches)
        self._filter_state: np.ndarray | None = None
        self._resampler = filters.CausalResampler(filters.resampling_ratio(sfreq, decoder.sfreq))
        self._length = window_plan(settings, decoder.sfreq, decoder.n_times)[1]
        self._lead, self._baseline = _baseline_plan(settings, decoder.sfreq, self._length)
        self._length += self._lead
        self._step = step * decoder.sfreq
        self._buffer = np.empty((decoder.n_heads * len(decoder.channels), 0), np.float32)
        self._n_received = self._n_filtered = self._n_decisions = 0
        self._evidence = Evidence(len(decoder.classes), smoothing)
        self._aligners: dict[str, _RunningReference] = {}
        if decoder.alignment and decoder.alignment.reference == "all":
            warn(
                "This decoder aligns on all of a person's trials; a stream can only use those that are past."
            )

    def push(self, chunk: np.ndarray) -> list[Decision]:
        """Take (n_channels, n_times) or (n_heads, n_channels, n_times) in microvolts; give the decisions due."""
        arrived = self._preprocessed(np.asarray(chunk, dtype=float))
        self._buffer = np.hstack([self._buffer, arrived.astype(np.float32)])
        self._n_filtered += arrived.shape[-1]
        decisions = []
        while (end := self._length + round(self._n_decisions * self._step)) <= self._n_filtered:
            stop = self._buffer.shape[-1] - (self._n_filtered - end)
            scores = self._evidence.add(self._scores(self._buffer[:, stop - self._length : stop]))
            self._n_decisions += 1
            if scores.max() >= self._threshold:
                classes = self._decoder.classes
                by_class = dict(zip(classes, scores.tolist(), strict=True))
                time = self._resampler.inputs_needed(end) / self._sfreq
                decisions.append(Decision(time, classes[scores.argmax()], by_class))
                if self._threshold:
                    self._evidence.clear()
        self._buffer = self._buffer[:, -self._length :]
        return decisions

    def _preprocessed(self, chunk: np.ndarray) -> np.ndarray:
        """(n_heads * n_channels, n_times) at the decoder's rate."""
        heads = chunk[None] if chunk.ndim == 2 else chunk
        expected = self._decoder.n_heads, len(self._channels)
        if heads.shape[:-1] != expected:
            raise BcibenchError(
                f"A chunk must be (heads, channels) = {expected} by samples, not {chunk.shape}."
            )
        signal = heads[:, self._kept]
        if self._pairs.size:
            signal = heads[:, self._pairs[:, 0]] - heads[:, self._pairs[:, 1]]
        if self._reference:  # summed in a fixed order, which mean() would choose by the chunk's shape
            signal = signal - heads[:, self._reference].cumsum(axis=1)[:, -1:] / len(self._reference)
        if not np.isfinite(signal).all():
            used = [*self._kept, *self._reference]
            sample, position, _ = np.argwhere(~np.isfinite(heads[:, used].T))[0]
            channel, time = self._channels[used[position]], (self._n_received + sample) / self._sfreq
            raise BcibenchError(f"Channel {channel} has a missing value at {time:.3f} s.")
        self._n_received += signal.shape[-1]
        flat = signal.reshape(len(self._buffer), -1) if signal.size else np.empty((len(self._buffer), 0))
        flat, self._filter_state = filters.filter_forward(self._sections, flat, self._filter_state)
        return self._resampler.push(flat)

    def _scores(self, window: np.ndarray) -> np.ndarray:
        pipeline = self._decoder.pipeline
        row = window.reshape(1, self._decoder.n_heads, -1, self._length)
        if self._baseline:
            row = row[..., self._lead :] - row[..., self._baseline].mean(axis=-1, keepdims=True)
        extracted = pipeline.feature.gather(row, row.shape[-1], self._extracted)
        return pipeline.scores(extracted, None, self._decoder.classes).mean(axis=0)

    def _extracted(self, name: str, feature: Feature, row: np.ndarray) -> np.ndarray:
        """Each `name` is aligned on a reference of its own."""
        if (alignment := self._decoder.alignment) is None:
            return extract_rows(feature, np.ascontiguousarray(row))
        aligner = self._aligners.setdefault(
            name, _RunningReference(alignment, round(self._length / self._step))
        )
        if not feature.extracts_covariances:
            return extract_rows(feature, aligner.whiteners(alignment.covariances(row)) @ row)
        extracted = extract_rows(feature, np.ascontiguousarray(row))
        whiteners = aligner.whiteners(extracted)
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
