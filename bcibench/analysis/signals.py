"""A study as it looks before any decoding."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.signal_measures import mean_of, measure
from bcibench.analysis.signal_panels import CAPTIONS, SignalPanels
from bcibench.core.errors import BcibenchError, check_choice, check_number, listing
from bcibench.core.trials import trials_of
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run
from bcibench.preprocessing.bad_channels import channel_faults
from bcibench.preprocessing.continuous import channel_indices, kept_channels
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.store import TrialStore

# By paradigm, the channels to draw, in order of preference.
_SITES = {
    "imagery": ("C3", "Cz", "C4", "CP3", "CP4", "FC5", "FC6"),
    "erp": ("Cz", "Pz", "PO7", "Oz", "Fz", "P7", "O1"),
    "ssvep": ("O1", "Oz", "O2", "POz", "PO3", "PO4"),
    "state": ("Fz", "Cz", "O1", "Oz", "Pz", "F3"),
}
_SECONDS_BEFORE_CUE = {"imagery": 1.0, "erp": 0.1}


@dataclass(frozen=True, kw_only=True)
class Signals(Analysis):
    """conf/analysis/signals.yaml explains the fields."""

    paradigm: str = "imagery"
    channels: Sequence[str] | None = None
    max_people: int = 24

    def __post_init__(self) -> None:
        check_choice("analysis.paradigm", self.paradigm, _SITES)
        check_number("analysis.max_people", self.max_people, 0, integer=True)

    def run(self, inputs: Inputs) -> Findings:
        store, start = self._wide_store(inputs)
        shown = self._shown(store.channels)
        is_mapped = self.paradigm == "imagery" and "window" not in store.table
        segment_seconds = 4.0 if self.paradigm == "ssvep" else 1.0  # flickers can be a fraction of a Hz apart
        task = partial(measure, store, start, shown if is_mapped else [], segment_seconds)
        people = dict(zip(store.subjects, inputs.map("People", task, store.subjects), strict=True))
        found = inputs.workers.map(partial(_faults, inputs.dataset, inputs.preprocessing), inputs.runs)
        columns = ["subject", "recording", "channel", "fault"]
        faults = pd.DataFrame([row for rows in found for row in rows], columns=columns)
        faulty = {s: list(dict.fromkeys(faults["channel"][faults["subject"] == s])) for s in store.subjects}
        panels = SignalPanels(self.paradigm, store.classes, store.channels, shown)
        overall = mean_of(list(people.values()))
        figures = panels.of(overall, list(faults["channel"]))
        reference = "the second before the cue" if overall.has_baseline else "the mean of the classes"
        captions = {name: CAPTIONS[name].format(reference=reference) for name in figures}
        n_drawn = self.max_people if len(people) > 1 else 0  # one person's figures are the overall ones
        for number, subject in enumerate(store.subjects[:n_drawn], 1):
            own = panels.of(people[subject], faulty[subject]).values()
            figures[f"person_{number}_{subject}"] = [panel for group in own for panel in group]
            captions[f"person_{number}_{subject}"] = f"Subject {subject}"
        counts = Counter(trials_of(store.table)[["subject", "label"]].itertuples(index=False, name=None))
        overview = pd.DataFrame(
            {"subject": subject}
            | {f"{name} trials": counts[subject, name] for name in store.classes}
            | {"µV": round(float(np.median(people[subject].amplitude)), 1)}
            | {"faulty channels": listing(faulty[subject], 6)}
            for subject in store.subjects
        )
        metrics = {"faulty_channels": float(sum(map(len, faulty.values())))}
        tables = {"people": overview} | ({"faulty_channels": faults} if len(faults) else {})
        return Findings(overview, self._conclusions(store, faults), metrics, tables, figures, captions)

    def _wide_store(self, inputs: Inputs) -> tuple[TrialStore, float]:
        """Trials with all frequencies and, where the recordings hold it, the time before the cue.

        Also returns the second at which the task's own epoch starts.
        """
        epoch = inputs.preprocessing.epoch
        changes = {} if self.paradigm == "erp" else {"band": (1, None), "notch": None}
        if epoch is not None and self.paradigm in _SECONDS_BEFORE_CUE:
            wide = min(epoch[0], -_SECONDS_BEFORE_CUE[self.paradigm]), epoch[1]
            with suppress(BcibenchError):  # stored epochs may not reach back that far
                if "window" not in (store := inputs.store(**changes, epoch=wide, phases=None)).table:
                    return store, epoch[0]
        store = inputs.store(**changes)
        return store, store.tmin

    def _shown(self, channels: Sequence[str]) -> list[int]:
        if self.channels:
            return channel_indices(channels, as_list(self.channels), "The study", "Edit analysis.channels.")
        usual = [channels.index(site) for site in _SITES[self.paradigm] if site in channels]
        return list(dict.fromkeys([*usual, *range(len(channels))]))[:3]

    def _conclusions(self, store: TrialStore, faults: pd.DataFrame) -> list[str]:
        sentences = [
            f"{len(store.channels)} channels at {store.sfreq:g} Hz, drawn for paradigm={self.paradigm}.",
            f"Recordings with faulty channels: {faults['recording'].nunique()}. faulty_channels.csv lists them, "
            "and cleaning=channels repairs them."
            if len(faults)
            else "No recording has a flat, railed or noisy channel.",
            "A band or epoch that is chosen from these figures has seen the test trials, so its score is optimistic.",
        ]
        if len(store.subjects) > self.max_people:
            sentences.append(
                f"Only the first {self.max_people} people are drawn; raise analysis.max_people for more."
            )
        return sentences


def _faults(dataset: Dataset, settings: Preprocessing, run: Run) -> list[tuple[str, str, str, str]]:
    return [
        (run.subject, recording.name, recording.channels[channel], fault)
        for recording in dataset.load(run)
        for channel, fault in channel_faults(recording, kept_channels(recording, settings)).items()
    ]
