"""Applying a trained pipeline to new files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, check_number, warn
from bcibench.core.recording import Event, Recording
from bcibench.core.trials import Trials
from bcibench.datasets.base import Run
from bcibench.decoders.python_inputs import object_recordings
from bcibench.decoders.stream import Stream
from bcibench.decoders.trained import Trained
from bcibench.evaluation import metrics
from bcibench.preprocessing.continuous import channel_indices, reference_channels
from bcibench.preprocessing.windows import window_plan
from bcibench.trials import assembly
from bcibench.trials.extraction import example_table, extract_trials

_FEW_TRIALS_TO_ALIGN = 5


class Decoder(Trained):
    """What `bcibench train` saves and `bcibench.load_decoder` returns."""

    def predict(self, *files: Any, **settings: Any) -> pd.DataFrame:
        """A row per trial: `file`, `onset` (s), `prediction`, `score_CLASS`, and `label` where it is known.

        Args:
            files: Paths, MNE `Epochs` or `Raw` objects, or arrays (n_trials, n_channels, n_times). They are
                taken to be recordings of one person; with a file per head, give each recording's in order.
                An array has the decoder's channels and rate, unless `channel_names` or `sfreq` say otherwise.
            settings: Replace the saved reader settings, such as `events`, `sfreq` or `tmin`.
        """
        items = [item for given in files for item in (given if isinstance(given, list | tuple) else [given])]
        if all(isinstance(item, str | os.PathLike) for item in items):
            return self.predict_recordings(self.reader.read(items, self.n_heads, settings))
        return self.predict_recordings(
            [object_recordings(self, item, f"recording {n}", settings) for n, item in enumerate(items, 1)]
        )

    def predict_recordings(self, runs: Sequence[Sequence[Recording]]) -> pd.DataFrame:
        """As `predict`, for runs that are already read, each a recording per head."""
        cut = [self._cut(heads) for heads in runs]
        descriptions = [description for _, description in cut]
        assembly.report(descriptions, self.preprocessing)
        for description in descriptions:
            if not description["rows"]:
                raise BcibenchError(
                    f"{description['name']} holds no whole trial of {self.n_times / self.sfreq:g} s."
                )
        places = [Run("1", "1", str(number)) for number in range(len(runs))]
        table = assembly.trial_table(places, descriptions, self.preprocessing)
        if self.alignment is not None and len(table) < _FEW_TRIALS_TO_ALIGN:
            warn(f"This decoder aligns on the new trials, and {len(table)} are too few for a good reference.")
        data = np.concatenate([data for data, _ in cut])
        trials = Trials(data, table, self.sfreq, tuple(self.channels), descriptions[0]["tmin"])
        feature = self.pipeline.feature
        n_windows = len(window_plan(self.preprocessing, self.sfreq, self.n_times)[0])
        rows = example_table(table, feature, n_windows, self.n_heads)
        scores = self.pipeline.scores(
            extract_trials(trials, feature, self.preprocessing, self.alignment), rows, self.classes
        )
        columns = metrics.score_columns(self.classes)
        rows[columns] = scores
        rows = rows.assign(fold=0, prediction=np.array(self.classes)[scores.argmax(axis=1)])
        decided = metrics.trial_decisions(rows, self.classes)
        decided["file"] = [descriptions[int(run)]["name"] for run in decided["run"]]
        decided["label"] = decided["label"].where(decided["label"].isin(self.classes))
        shown = ["file", "onset", "prediction", *columns, *["label"] * bool(decided["label"].notna().any())]
        return pd.DataFrame({name: decided[name].tolist() for name in shown})

    def stream(
        self,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        *,
        step: float = 0.25,
        smoothing: float = 0.0,
        threshold: float = 0.0,
    ) -> Stream:
        """A live decoder for a source with these channels and rate (by default the decoder's own).

        It decides every `step` seconds on the latest window. With `smoothing`, that share of the evidence
        carries over. With `threshold`, only decisions that reach it are given, and each clears the evidence.
        """
        return Stream(self, channels or self.channels, sfreq or self.sfreq, step, smoothing, threshold)

    def replay(
        self,
        *files: str | Path,
        chunk: float = 0.1,
        settings: Mapping[str, Any] | None = None,
        **options: float,
    ) -> pd.DataFrame:
        """Feed one recording to `stream(**options)` in chunks of `chunk` seconds.

        Returns a row per decision: `time` (s, when its last sample arrived), `prediction` and `score_CLASS`.
        """
        runs = self.reader.read(files, self.n_heads, settings or {}, with_events=False)
        if len(runs) > 1:
            raise BcibenchError(f"Replay takes one recording, but these files hold {len(runs)}.")
        return self.replay_recordings(runs[0], chunk, **options)

    def replay_recordings(
        self, heads: Sequence[Recording], chunk: float = 0.1, **options: float
    ) -> pd.DataFrame:
        check_number("chunk (seconds)", chunk, above=0)
        first = heads[0]
        if any(head.sfreq != first.sfreq for head in heads):
            raise BcibenchError("Replay needs all heads at one rate.")
        if first.breaks:
            warn(f"{first.name} has gaps or stored epochs; replay runs through them as if it were unbroken.")
        names = self._source_channels(first)
        n_times = min(head.signal.shape[-1] for head in heads)
        signal = np.stack([head.signal[self._positions(head, names), :n_times] for head in heads])
        stream, size = self.stream(names, first.sfreq, **options), max(1, round(chunk * first.sfreq))
        decisions = [
            d for start in range(0, n_times, size) for d in stream.push(signal[..., start : start + size])
        ]
        rows = [(d.time, d.prediction, *d.scores.values()) for d in decisions]
        return pd.DataFrame(rows, columns=["time", "prediction", *metrics.score_columns(self.classes)])

    def _source_channels(self, recording: Recording) -> list[str]:
        """The decoder's channels and those of a named reference, as the recording calls them."""
        settings = replace(self.preprocessing, channels=self.channels)
        kept = self._positions(recording, self._electrodes())
        reference = reference_channels(recording, kept, settings)
        return [recording.channels[position] for position in dict.fromkeys([*kept, *reference])]

    def _electrodes(self) -> Sequence[str]:
        if not self.preprocessing.bipolar:
            return self.channels
        return [end for pair in self.channels for end in pair.split("-")]

    def _positions(self, recording: Recording, names: Sequence[str]) -> list[int]:
        return channel_indices(recording.channels, names, recording.name, "The decoder was trained with it.")

    def _cut(self, heads: Sequence[Recording]) -> tuple[np.ndarray, dict[str, Any]]:
        """One run's trials at the decoder's rate and length, however the run is marked, and their description."""
        for head in heads if self.preprocessing.cleaning is None else ():  # cleaning makes up a few channels
            self._positions(head, self._electrodes())
        first = heads[0]
        if first.sfreq != self.sfreq:
            warn(f"{first.name} is resampled from {first.sfreq:g} to {self.sfreq:g} Hz.")
        settings = replace(self.preprocessing, channels=self.channels, resample=self.sfreq)
        seconds = self.n_times / self.sfreq
        if settings.typical_minute and not first.events:
            whole = (Event(0.0, "", first.signal.shape[-1] / first.sfreq),)
            heads = [replace(head, events=whole, blocks=True) for head in heads]
        elif not any(head.events for head in heads):
            warn(
                f"{first.name} has no markers, so it is cut into windows of {seconds:g} s; `onset` is their start."
            )
            onsets = np.arange(first.signal.shape[-1] // (seconds * first.sfreq)) * seconds
            events = tuple(Event(float(onset), "") for onset in onsets)
            heads = [replace(head, events=events, blocks=False) for head in heads]
            if settings.baseline is not None:
                settings = replace(
                    settings, baseline=[time - settings.epoch[0] for time in settings.baseline]
                )
            settings = replace(
                settings, epoch=(0, seconds), include_end=False, phases=None, clean_baseline=False
            )
        elif first.blocks:
            settings = replace(
                settings, window=seconds, step=settings.step if settings.window == seconds else None
            )
        elif settings.window == seconds:  # trained on long blocks: a cue starts one window
            settings = replace(
                settings, epoch=(settings.epoch[0], settings.epoch[0] + seconds), include_end=False
            )
        return assembly.cut_and_describe(heads, settings)
