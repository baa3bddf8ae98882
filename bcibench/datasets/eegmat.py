"""PhysioNet's EEG During Mental Arithmetic Tasks."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.download import fetch
from bcibench.datasets.published import check_layout, find_files
from bcibench.readers.recordings import read_recordings
from bcibench.readers.settings import ReadSettings

_N_SUBJECTS, _N_CHANNELS = 36, 19
_CLASS_OF_RUN = {"1": "rest", "2": "arithmetic"}


@dataclass(kw_only=True)
class Eegmat(Dataset):
    """36 people at 500 Hz: a file of about three minutes at rest, then a minute of serial subtraction.

    The class equals the file, so a score within one person would measure drift as much as arithmetic.
    """

    selection_fields: ClassVar[tuple[str, ...]] = (*Dataset.selection_fields, "url")

    path: str | None = None
    data_dir: str = "data"
    url: str = "https://physionet.org/files/eegmat/1.0.0"

    def notice(self) -> str:
        return (
            "PhysioNet EEG During Mental Arithmetic Tasks 1.0.0 (ODC-By 1.0). Cite Zyma et al. 2019 and "
            "Goldberger et al. 2000. Each class is one file per person, so only scores across people mean anything."
        )

    def class_names(self) -> list[str]:
        return list(_CLASS_OF_RUN.values())

    def runs(self) -> list[Run]:
        if self.path is None:
            subjects = self.choose_subjects([f"{number:02d}" for number in range(_N_SUBJECTS)])
            files = {
                (s, run): self._fetch(f"Subject{s}_{run}.edf") for s in subjects for run in _CLASS_OF_RUN
            }
        else:
            found = find_files(self.path, r"Subject(\d\d)_([12])\.edf", "Subject00_1.edf")
            files = {(match[1], match[2]): file for match, file in found}
            subjects = self.choose_subjects(sorted({subject for subject, _ in files}))
        wanted = [(subject, run) for subject in subjects for run in _CLASS_OF_RUN]
        for subject, run in wanted:
            if (subject, run) not in files:
                raise BcibenchError(
                    f"{self.path} lacks Subject{subject}_{run}.edf. Add it, or set dataset.subjects."
                )
        return [Run(subject, "1", run, (files[subject, run],)) for subject, run in wanted]

    def read(self, run: Run) -> list[Recording]:
        file, label = run.files[0], _CLASS_OF_RUN[run.run]
        (recording,) = read_recordings(file, ReadSettings(blocks=True), label)
        n_channels = len(recording.channels)
        check_layout(n_channels == _N_CHANNELS, file, f"{n_channels} EEG channels", str(_N_CHANNELS))
        # The first note says what was inferred, which here is documented.
        return [replace(recording, notes=recording.notes[1:])]

    def _fetch(self, name: str) -> Path:
        return fetch(f"{self.url.rstrip('/')}/{name}", Path(self.data_dir).expanduser() / "eegmat" / name)
