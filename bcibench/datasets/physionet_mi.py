"""PhysioNet's EEG Motor Movement/Imagery data set."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from bcibench.core.errors import BcibenchError, check_choice, check_flag, listing, warn
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run, existing_path
from bcibench.datasets.download import fetch
from bcibench.dsp.electrodes import standard_names

_N_SUBJECTS = 109
_CHECKSUMS = "SHA256SUMS.txt"
# Imagined runs; the executed run of the same kind comes just before each.
_HAND_RUNS, _FEET_RUNS = (4, 8, 12), (6, 10, 14)
_LEFT_RIGHT = dict.fromkeys(_HAND_RUNS, {"T1": "left", "T2": "right"})  # noqa: RUF024
_FISTS_FEET = dict.fromkeys(_FEET_RUNS, {"T1": "fists", "T2": "feet"})  # noqa: RUF024
_TASKS = {
    "left_right": _LEFT_RIGHT,
    "fists_feet": _FISTS_FEET,
    "four_class": _LEFT_RIGHT | _FISTS_FEET,
    "move_rest": {run: {"T1": "move", "T2": "move", "T0": "rest"} for run in _HAND_RUNS},
}


@dataclass(kw_only=True)
class PhysionetMI(Dataset):
    """109 people, 64 channels at 160 Hz; subjects 88, 92 and 100 were recorded at 128 Hz.

    The cue is a target at one side of the screen, so slow activity beside the eyes gives the class away.
    """

    selection_fields: ClassVar[tuple[str, ...]] = (*Dataset.selection_fields, "url")

    path: str | None = None
    task: str = "left_right"
    imagined: bool = True
    data_dir: str = "data"
    url: str = "https://physionet.org/files/eegmmidb/1.0.0"

    def __post_init__(self) -> None:
        check_choice("dataset.task", self.task, _TASKS)
        check_flag("dataset.imagined", self.imagined)

    def notice(self) -> str:
        return (
            "PhysioNet EEG Motor Movement/Imagery 1.0.0 (ODC-By 1.0). "
            "Cite Schalk et al. 2004 and Goldberger et al. 2000."
        )

    def marker_classes(self) -> dict[str, str] | None:
        first, *others = _TASKS[self.task].values()
        return first if all(classes == first for classes in others) else None

    def runs(self) -> list[Run]:
        files = self._downloaded() if self.path is None else self._found(existing_path(self.path))
        return [Run(str(subject), "1", str(run), (file,)) for (subject, run), file in sorted(files.items())]

    def read(self, run: Run) -> list[Recording]:
        import mne

        file = run.files[0]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                warnings.filterwarnings("error", "Number of records")
                raw = mne.io.read_raw_edf(file, verbose="warning")
                signal = raw.get_data(units="uV", verbose="warning")
        except Exception as error:
            raise BcibenchError(f"{file} is not a whole EDF file. Delete it and fetch it again.") from error
        classes = self._classes_by_run()[int(run.run)]
        events, n_rests = [], 0
        for onset, duration, marker in zip(
            raw.annotations.onset, raw.annotations.duration, raw.annotations.description, strict=True
        ):
            n_rests += marker == "T0"
            if marker in classes:  # a rest and the movement after it share a fold
                group = n_rests if self.task == "move_rest" else None
                events.append(Event(float(onset), classes[marker], float(duration), group=group))
        channels = standard_names(raw.ch_names, file.name)
        return [Recording(file.name, signal, raw.info["sfreq"], channels, tuple(events))]

    def _classes_by_run(self) -> dict[int, dict[str, str]]:
        return {run - (not self.imagined): classes for run, classes in _TASKS[self.task].items()}

    def _found(self, folder: Path) -> dict[tuple[int, int], Path]:
        if folder.is_file():
            raise BcibenchError(
                f"dataset.path '{folder}' is a file. Give its folder, and choose with dataset.subjects."
            )
        wanted = sorted(self._classes_by_run())
        files: dict[tuple[int, int], Path] = {}
        for file in sorted(folder.rglob("S*R*.edf")):
            match = re.fullmatch(r"S(\d{3})R(\d\d)", file.stem)
            if match and int(match[2]) in wanted:
                files.setdefault((int(match[1]), int(match[2])), file)
        if not files:
            raise BcibenchError(
                f"dataset.path '{folder}' holds no file of runs {listing(wanted)}, "
                f"such as S001/S001R{wanted[0]:02d}.edf. Leave it unset to download them."
            )
        subjects = self.choose_subjects([str(subject) for subject in sorted({key[0] for key in files})])
        for subject in subjects:
            if missing := [run for run in wanted if (int(subject), run) not in files]:
                warn(f"Subject {subject} lacks run {listing(missing)} in {folder}; using the others.")
        return {key: file for key, file in files.items() if str(key[0]) in subjects}

    def _downloaded(self) -> dict[tuple[int, int], Path]:
        folder = Path(self.data_dir).expanduser() / "eegmmidb"
        subjects = map(int, self.choose_subjects([str(number + 1) for number in range(_N_SUBJECTS)]))
        names = {
            (s, run): f"S{s:03d}/S{s:03d}R{run:02d}.edf" for s in subjects for run in self._classes_by_run()
        }
        if missing := [name for name in names.values() if not (folder / name).exists()]:
            url = self.url.rstrip("/")
            lines = fetch(f"{url}/{_CHECKSUMS}", folder / _CHECKSUMS).read_text(errors="replace").splitlines()
            checksums = {
                words[1].lstrip("*./"): words[0] for words in map(str.split, lines) if len(words) == 2
            }
            for name in missing:
                if name not in checksums:
                    raise BcibenchError(
                        f"{folder / _CHECKSUMS} does not list {name}. Delete it and try again."
                    )
                fetch(f"{url}/{name}", folder / name, checksums[name])
        return {key: folder / name for key, name in names.items()}
