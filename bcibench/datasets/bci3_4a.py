"""BCI Competition III, data set IVa."""

import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.files import replacing
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.download import fetch
from bcibench.datasets.published import check_layout, find_files
from bcibench.dsp.electrodes import standard_names
from bcibench.readers.arrays.variables import load_mat, require
from bcibench.readers.guards import MAX_GIGABYTES, check_size, reading

_SUBJECTS = ("aa", "al", "av", "aw", "ay")
_CLASSES = ("right_hand", "right_foot")
_N_CHANNELS, _N_TRIALS = 118, 280
_MICROVOLTS_PER_STEP, _CUE_SECONDS = 0.1, 3.5


@dataclass(kw_only=True)
class Bci3IVa(Dataset):
    """Five people, 118 channels at 100 Hz, 280 trials each.

    The labels of the competition's test trials were published afterwards, in a file of their own.
    """

    selection_fields: ClassVar[tuple[str, ...]] = (*Dataset.selection_fields, "url")

    path: str | None = None
    data_dir: str = "data"
    url: str = "https://www.bbci.de/competition"

    def notice(self) -> str:
        return (
            "BCI Competition III IVa, by Fraunhofer FIRST and Charité Berlin. Its terms ask you to credit them "
            "and cite Dornhege et al. 2004: https://www.bbci.de/competition/iii/desc_IVa.html"
        )

    def class_names(self) -> list[str]:
        return list(_CLASSES)

    def runs(self) -> list[Run]:
        if self.path is None:
            return [Run(s, "1", "1", self._downloaded(s)) for s in self.choose_subjects(_SUBJECTS)]
        found = find_files(self.path, r"(data_set_IVa|true_labels)_(a[alvwy])\.mat", "data_set_IVa_aa.mat")
        signals = {match[2].lower(): file for match, file in found if match[1].lower() != "true_labels"}
        labels = {match[2].lower(): file for match, file in found if match[1].lower() == "true_labels"}
        if not signals:
            raise BcibenchError(
                f"dataset.path '{self.path}' holds no data_set_IVa_aa.mat or the like. Unzip them."
            )
        subjects = self.choose_subjects(sorted(signals))
        for subject in subjects:
            if subject not in labels:
                raise BcibenchError(
                    f"{self.path} lacks true_labels_{subject}.mat, without which most trials have no label. "
                    f"Fetch {self._labels_url(subject)} and put it there."
                )
        return [Run(subject, "1", "1", (signals[subject], labels[subject])) for subject in subjects]

    def read(self, run: Run) -> list[Recording]:
        file, labels_file = run.files
        names = ("cnt", "mrk.pos", "mrk.y", "nfo.fs", "nfo.clab")
        counts, cues, given, rate, channels = require(load_mat(file), file, *names)
        (labels,) = require(load_mat(labels_file), labels_file, "true_y")
        found = f"'cnt' of shape {np.shape(counts)} and {len(channels)} channel names"
        check_layout(np.shape(counts)[1:] == (len(channels),) == (_N_CHANNELS,), file, found, "118 channels")
        check_layout(np.size(cues) == np.size(given) == _N_TRIALS, file, f"{np.size(cues)} cues", "280")
        valid = np.size(labels) == _N_TRIALS and np.isin(labels, (1, 2)).all()
        check_layout(valid, labels_file, "other labels", "280 labels, each 1 or 2")
        is_training = ~np.isnan(given)
        if (labels != given)[is_training].any():
            raise BcibenchError(
                f"{labels_file.name} contradicts the labels in {file.name}. Fetch both again."
            )
        sfreq = float(rate)
        events = tuple(
            Event(
                (int(cue) - 1) / sfreq,
                _CLASSES[int(label) - 1],
                _CUE_SECONDS,
                part="train" if known else "test",
            )
            for cue, label, known in zip(cues, labels, is_training, strict=True)
        )
        signal = counts.T * _MICROVOLTS_PER_STEP
        return [Recording(file.name, signal, sfreq, standard_names(channels, file.name), events)]

    def _labels_url(self, subject: str) -> str:
        return f"{self.url.rstrip('/')}/iii/results/berlin_IVa/true_labels_{subject}.mat"

    def _downloaded(self, subject: str) -> tuple[Path, Path]:
        folder = Path(self.data_dir).expanduser() / "bci3_4a"
        signal = folder / f"data_set_IVa_{subject}.mat"
        if not signal.exists():
            name = f"{signal.stem}_mat.zip"
            url = f"{self.url.rstrip('/')}/download/competition_iii/berlin/100Hz/{name}"
            _unpack(fetch(url, folder / name), signal)
        return signal, fetch(self._labels_url(subject), folder / f"true_labels_{subject}.mat")


def _unpack(archive: Path, destination: Path) -> None:
    """Copy out the one member named like `destination`; paths inside the archive are never used."""
    with reading(archive, "a zip archive"), zipfile.ZipFile(archive) as members:
        wanted = [m for m in members.infolist() if m.filename.rpartition("/")[2] == destination.name]
        check_layout(wanted, archive, f"no {destination.name}", "one")
        check_size(archive, wanted[0].file_size / 8, MAX_GIGABYTES)
        with replacing(destination) as partial, members.open(wanted[0]) as packed, partial.open("wb") as file:
            shutil.copyfileobj(packed, file)
