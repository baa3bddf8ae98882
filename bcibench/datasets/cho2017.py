"""The left- and right-hand data set of Cho, Ahn, Ahn, Kwon and Jun."""

import zipfile
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import ClassVar

import numpy as np
import scipy.io

from bcibench.core.errors import BcibenchError, check_flag, warn
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.download import fetch
from bcibench.datasets.published import check_layout, chosen_classes, find_files, size_notes
from bcibench.readers.arrays.variables import load_mat, require
from bcibench.readers.contents import end_to_end
from bcibench.readers.guards import reading

_N_SUBJECTS, _N_EEG, _N_ROWS = 52, 64, 68
_TASK_SECONDS = 3.0
_SEQUENCES = "trial_sequence.zip"


@dataclass(kw_only=True)
class Cho2017(Dataset):
    """52 people, 64 channels at 512 Hz; per hand 100 or 120 imagined and 20 real movements, as 7 s pieces.

    The files keep each hand's trials apart. The order of the imagined ones is in a separate archive, which
    `recorded_order` reads; without it the hands alternate.
    """

    selection_fields: ClassVar[tuple[str, ...]] = (*Dataset.selection_fields, "url")

    path: str | None = None
    imagined: bool = True
    recorded_order: bool = False
    classes: list[str] | None = None
    data_dir: str = "data"
    url: str = "https://s3.ap-northeast-1.wasabisys.com/gigadb-datasets/live/pub/10.5524/100001_101000/100295/mat_data"

    def __post_init__(self) -> None:
        check_flag("dataset.imagined", self.imagined)
        check_flag("dataset.recorded_order", self.recorded_order)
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
        sequences = self._sequences() if self.recorded_order and self.imagined else []
        return [
            Run(subject, "1", "1", (files[subject], *_meant_for(subject, sequences)))
            for subject in self.choose_subjects(sorted(files))
        ]

    def _sequences(self) -> list[Path]:
        """The archive of trial orders, or the files unpacked from it."""
        if self.path is not None:
            return sorted(
                file for file in Path(self.path).expanduser().rglob("*trial_sequence*") if file.is_file()
            )
        url = f"{self.url.rstrip('/').rpartition('/')[0]}/{_SEQUENCES}"
        try:
            return [fetch(url, Path(self.data_dir).expanduser() / "cho2017" / _SEQUENCES)]
        except BcibenchError as error:
            warn(str(error))
            return []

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
        notes: tuple[str, ...] = ()
        order = np.arange(n_trials * len(hands))
        if run.files[1:]:
            order = _recorded_order(run.files[1], run.subject, hands, n_trials)
        elif len(hands) > 1:
            notes = (
                "The hands were made to alternate, which is not the order of recording. That of the imagined "
                f"trials needs dataset.recorded_order=true and GigaDB's {_SEQUENCES} beside the files.",
            )
        signal, breaks = end_to_end(pieces.reshape(_N_EEG, -1, length).swapaxes(0, 1)[order].astype(float))
        events = tuple(
            Event((place * length + int(cues[trial]) % length) / sfreq, hands[hand], _TASK_SECONDS)
            for place, (trial, hand) in enumerate(zip(*np.divmod(order, len(hands)), strict=True))
        )
        channels = tuple(mne.channels.make_standard_montage("biosemi64").ch_names)
        notes += size_notes(file.name, signal, sfreq)
        return [Recording(file.name, signal, sfreq, channels, events, breaks, notes=notes)]


def _sequence_name(subject: str) -> str:
    return f"s{int(subject)}_trial_sequence_v1.mat"


def _meant_for(subject: str, sequences: list[Path]) -> list[Path]:
    return [file for file in sequences if file.name in (_SEQUENCES, _sequence_name(subject))][:1]


def _recorded_order(file: Path, subject: str, hands: list[str], n_trials: int) -> np.ndarray:
    """Sorts trials in which the hands alternate by their onsets in the original recording."""
    with reading(file, "the order of the trials"):
        source: Path | BytesIO = file
        if file.name == _SEQUENCES:
            with zipfile.ZipFile(file) as archive:
                members = {Path(name).name: name for name in archive.namelist()}
                source = BytesIO(archive.read(members[_sequence_name(subject)]))
        sequence = scipy.io.loadmat(source, simplify_cells=True)["trial_sequence"]
        onsets = [np.ravel(sequence[f"imagery_{hand}"]) for hand in hands]
    sizes = [len(own) for own in onsets]
    check_layout(set(sizes) == {n_trials}, file, f"{sizes} onsets of subject {subject}", f"{n_trials} a hand")
    return np.argsort(np.stack(onsets, axis=1).ravel(), kind="stable")
