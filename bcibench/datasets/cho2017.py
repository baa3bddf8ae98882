"""The left- and right-hand data set of Cho, Ahn, Ahn, Kwon and Jun."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from bcibench.core.errors import check_choice
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.download import fetch
from bcibench.datasets.published import check_layout, chosen_classes, find_files, size_notes
from bcibench.readers.contents import end_to_end
from bcibench.readers.variables import load_mat, require

_N_SUBJECTS, _N_EEG, _N_ROWS = 52, 64, 68
_TASK_SECONDS = 3.0


@dataclass(kw_only=True)
class Cho2017(Dataset):
    """52 people, 64 channels at 512 Hz; per hand 100 or 120 imagined and 20 real movements, as 7 s pieces.

    The files keep each hand's trials apart and not the order between them, so here the hands alternate.
    """

    selection_fields: ClassVar[tuple[str, ...]] = (*Dataset.selection_fields, "url")

    path: str | None = None
    imagined: bool = True
    classes: list[str] | None = None
    data_dir: str = "data"
    url: str = "https://s3.ap-northeast-1.wasabisys.com/gigadb-datasets/live/pub/10.5524/100001_101000/100295/mat_data"

    def __post_init__(self) -> None:
        check_choice("dataset.imagined", self.imagined, (True, False))
        self.class_names()

    def notice(self) -> str:
        return (
            "EEG datasets for motor imagery BCI, doi:10.5524/100295 (CC BY 4.0 as MOABB lists it). "
            "Cite Cho et al. 2017, doi:10.1093/gigascience/gix034."
        )

    def class_names(self) -> list[str]:
        return chosen_classes(self.classes, ["left", "right"])

    def runs(self) -> list[Run]:
        if self.path is None:
            subjects = self.choose_subjects([f"{number + 1:02d}" for number in range(_N_SUBJECTS)])
            folder, url = Path(self.data_dir).expanduser() / "cho2017", self.url.rstrip("/")
            files = {s: fetch(f"{url}/s{s}.mat", folder / f"s{s}.mat") for s in subjects}
        else:
            files = {match[1]: file for match, file in find_files(self.path, r"s(\d\d)\.mat", "s01.mat")}
        return [Run(subject, "1", "1", (files[subject],)) for subject in self.choose_subjects(sorted(files))]

    def read(self, run: Run) -> list[Recording]:
        import mne

        file, task, hands = run.files[0], "imagery" if self.imagined else "movement", self.class_names()
        fields = ["srate", f"n_{task}_trials", f"{task}_event", *(f"{task}_{hand}" for hand in hands)]
        rate, n_trials, pulses, *signals = require(load_mat(file), file, *(f"eeg.{name}" for name in fields))
        n_trials, sfreq, cues = int(n_trials), float(rate), np.flatnonzero(pulses)
        for rows in signals:
            fits = np.shape(rows) == (_N_ROWS, np.size(pulses))
            check_layout(fits, file, f"a signal of shape {np.shape(rows)}", "68 rows as long as its events")
        length = np.size(pulses) // max(n_trials, 1)
        fits = length * n_trials == np.size(pulses) and np.array_equal(cues // length, np.arange(n_trials))
        check_layout(
            fits, file, f"{len(cues)} cues in {n_trials} trials", "one in each piece of equal length"
        )

        pieces = np.stack([rows[:_N_EEG].reshape(_N_EEG, n_trials, length) for rows in signals], axis=2)
        signal, breaks = end_to_end(pieces.reshape(_N_EEG, -1, length).swapaxes(0, 1).astype(float))
        events = tuple(
            Event(((trial * len(hands) + i) * length + int(cue) % length) / sfreq, hand, _TASK_SECONDS)
            for trial, cue in enumerate(cues)
            for i, hand in enumerate(hands)
        )
        channels = tuple(mne.channels.make_standard_montage("biosemi64").ch_names)
        return [
            Recording(
                file.name, signal, sfreq, channels, events, breaks, notes=size_notes(file.name, signal, sfreq)
            )
        ]
