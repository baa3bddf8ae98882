"""The imagined-speech track of the 2020 International BCI Competition."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run, existing_path
from bcibench.datasets.published import check_layout, find_files, size_notes
from bcibench.dsp.electrodes import standard_names
from bcibench.readers.arrays.variables import load_mat, require
from bcibench.readers.contents import end_to_end
from bcibench.readers.guards import reading
from bcibench.readers.tables.workbooks import listing_text

_CLASSES = ("hello", "help_me", "stop", "thank_you", "yes")
_PARTS = ("train", "validation", "test")
_N_TIMES, _N_CHANNELS = 795, 64


@dataclass(kw_only=True)
class Speech2020(Dataset):
    """15 people, five words, 64 channels at 256 Hz; 300, 50 and 50 trials in the official split.

    Four trials share each spoken cue and the files do not say which, so keep to the official split.
    """

    path: str | None = None

    def __post_init__(self) -> None:
        if self.path is None:
            raise BcibenchError(
                "dataset=speech2020 needs dataset.path. Download Track 3 from https://osf.io/pq7vb/ "
                "and give the folder that holds 'Training set', 'Validation set' and 'Test set'."
            )

    def notice(self) -> str:
        return (
            "2020 International BCI Competition, Track 3 (its BIDS copy is CC BY 4.0; terms at "
            "https://osf.io/pq7vb/). Cite Jeong et al. 2022."
        )

    def class_names(self) -> list[str]:
        return list(_CLASSES)

    def runs(self) -> list[Run]:
        found = find_files(str(self.path), r"Data_Sample(\d+).*\.mat", "Training set/Data_Sample01.mat")
        files = {
            (f"{int(match[1]):02d}", part): file
            for match, file in found
            for part in _PARTS
            if file.parent.name.lower().startswith(part)
        }
        subjects = self.choose_subjects(sorted({f"{int(match[1]):02d}" for match, _ in found}))
        sheets = sorted(existing_path(str(self.path)).rglob("Track3_Answer*.xlsx"))
        runs = []
        for subject in subjects:
            for part in _PARTS:
                if (subject, part) not in files:
                    raise BcibenchError(
                        f"{self.path} lacks Data_Sample{subject}.mat in its folder of {part} files."
                    )
                runs.append(
                    Run(subject, "1", part, (files[subject, part], *(sheets[:1] if part == "test" else ())))
                )
        if not sheets:
            raise BcibenchError(
                f"{self.path} lacks 'Test set/Track3_Answer Sheet_Test.xlsx', the test labels."
            )
        return runs

    def read(self, run: Run) -> list[Recording]:
        file, struct = run.files[0], f"epo_{run.run}"
        variables = load_mat(file)
        epochs, times, rate, names = require(
            variables, file, *(f"{struct}.{f}" for f in ("x", "t", "fs", "clab"))
        )
        shape = np.shape(epochs)
        fits = len(shape) == 3 and shape[:2] == (_N_TIMES, _N_CHANNELS) == (np.size(times), len(names))
        check_layout(fits, file, f"'x' of shape {shape}", "795 samples by 64 channels by trials")
        if run.run == "test":
            labels = _answers(run.files[1], int(run.subject), shape[2]) - 1
        else:
            one_hot = np.asarray(require(variables, file, f"{struct}.y")[0])
            fits = one_hot.shape == (len(_CLASSES), shape[2]) and (one_hot.sum(axis=0) == 1).all()
            check_layout(
                fits, file, f"'y' of shape {one_hot.shape}", "five rows, with a single 1 for each trial"
            )
            labels = one_hot.argmax(axis=0)
        sfreq, cue = float(rate), int(np.abs(times).argmin())
        signal, breaks = end_to_end(np.asarray(epochs, dtype=float).T)
        events = tuple(
            Event((i * _N_TIMES + cue) / sfreq, _CLASSES[label], 2.0, part=run.run)
            for i, label in enumerate(labels)
        )
        name = f"{file.parent.name}/{file.name}"
        notes = size_notes(name, signal, sfreq)
        return [Recording(name, signal, sfreq, standard_names(names, name), events, breaks, notes=notes)]


def _answers(sheet: Path, subject: int, n_trials: int) -> np.ndarray:
    """Labels 1 to 5, which start two rows below the subject's heading and one column to its right."""
    with reading(sheet, "a spreadsheet"):
        rows = csv.reader(listing_text(sheet), delimiter="\t")
        cells = {(row, column): text for row, line in enumerate(rows) for column, text in enumerate(line)}
    heading = [
        at for at, text in cells.items() if re.match(rf"\s*Data_Sample0*{subject}(?!\d)", text, re.IGNORECASE)
    ]
    check_layout(heading, sheet, f"no heading Data_Sample{subject:02d}", "one for each subject")
    row, column = heading[0]
    answers = [cells.get((row + 2 + i, column + 1), "").strip() for i in range(n_trials)]
    valid = all(re.fullmatch(r"[1-5](\.0*)?", answer) for answer in answers)
    check_layout(valid, sheet, f"other values for subject {subject}", f"{n_trials} labels from 1 to 5")
    return np.array([int(answer[0]) for answer in answers])
