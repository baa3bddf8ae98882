"""The two-person motor recordings behind hyperCSP, from Nottingham Trent University."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_flag, listing
from bcibench.core.recording import Event, Recording
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.published import check_layout, chosen_classes, find_files, size_notes
from bcibench.dsp.electrodes import standard_name, standard_names
from bcibench.readers.arrays.variables import load_mat, require

# As the authors list them: C4 comes before Cz. Other public scripts for this cap have Cz first.
_CHANNELS = (
    "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 C4 "
    "Cz T8 CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO7 PO3 PO4 PO8 Oz"
)
_PER_HEAD, _N_ROWS = 32, 66
_NEIGHBOURS = {"C4": ("FC6", "CP6", "T8"), "Cz": ("FC1", "CP1", "C3")}
_CODES = (-1, 0, 1, 2, 3, 4)
# For each task and experiment, the class of each group code.
_TASKS = {
    "left_right": {experiment: {1: "left", 2: "right"} for experiment in (1, 2)},
    "common_uncommon": {
        experiment: {1: "common", 2: "common" if experiment <= 2 else "uncommon", 3: "uncommon"}
        for experiment in range(1, 6)
    },
}


@dataclass(kw_only=True)
class HyperNtu(Dataset):
    """Two pairs, 32 channels a head at 250 Hz. A subject is a pair, and a session is an experiment."""

    path: str | None = None
    task: str = "left_right"
    experiments: list[int] | None = None
    classes: list[str] | None = None
    channel_names: list[str] | None = None
    bad_channels: list[str] | tuple[str, ...] | None = ("P8", "Oz")
    blocks: bool = True

    def __post_init__(self) -> None:
        if self.path is None:
            raise BcibenchError(
                "dataset=hyper_ntu needs dataset.path. Download https://doi.org/10.5281/zenodo.10523774, "
                "unpack it, and give its folder."
            )
        check_choice("dataset.task", self.task, _TASKS)
        check_flag("dataset.blocks", self.blocks)
        for experiment in self._experiments():
            check_choice(f"An entry of dataset.experiments (task {self.task})", experiment, _TASKS[self.task])
        self.class_names()
        self._kept_channels()

    def notice(self) -> str:
        return (
            "Hyperscanning motor recordings, doi:10.5281/zenodo.10523774 (CC BY-NC 4.0). "
            "Cite Falcon-Caro et al. 2024, doi:10.1109/TBME.2024.3356665."
        )

    def recorded_heads(self) -> int:
        return 2

    def class_names(self) -> list[str]:
        return chosen_classes(self.classes, self.task.split("_"))

    def runs(self) -> list[Run]:
        name = r"Subject(\d-\d)_Experiment(\d)_Trial(\d+)\.mat"
        found = find_files(str(self.path), name, "Subject1-2_Experiment1_Trial1.mat")
        files = {match.groups(): file for match, file in found if int(match[2]) in self._experiments()}
        if not files:
            raise BcibenchError(f"{self.path} holds no file of experiments {listing(self._experiments())}.")
        pairs = self.choose_subjects(sorted({key[0] for key in files}))
        return [
            Run(key[0], key[1], key[2], (file,)) for key, file in sorted(files.items()) if key[0] in pairs
        ]

    def read(self, run: Run) -> list[Recording]:
        file = run.files[0]
        rate, rows = require(load_mat(file, ["SR", "y"]), file, "SR", "y")
        shape = np.shape(rows)
        check_layout(
            len(shape) == 2 and shape[0] == _N_ROWS, file, f"'y' of shape {shape}", f"{_N_ROWS} rows"
        )
        check_layout(np.size(rate) == 1 and rate > 0, file, f"the rate {rate}", "250 Hz")
        codes, sfreq = rows[-1], float(rate)
        strange = np.setdiff1d(codes, _CODES)
        check_layout(not strange.size, file, f"the group codes {listing(strange, 4)}", "only -1 to 4")
        class_of, wanted = _TASKS[self.task][int(run.session)], self.class_names()
        edges = [0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), len(codes)]
        events = tuple(
            Event(start / sfreq, label, (stop - start) / sfreq)
            for start, stop in pairwise(edges)
            if (label := class_of.get(int(codes[start]), "")) in wanted
        )
        # Windows end with their block; a single trial needs a break to keep it from the next task.
        kept, breaks = self._kept_channels(), () if self.blocks else tuple(edges[1:-1])
        recordings = []
        for head in range(2):
            name = f"{file.name} (head {head})"
            signal = rows[[head * _PER_HEAD + row for row in kept.values()]].astype(float)
            notes = (*size_notes(name, signal, sfreq), *_order_doubt(name, signal, list(kept)))
            recordings.append(Recording(name, signal, sfreq, tuple(kept), events, breaks, self.blocks, notes))
        return recordings

    def _experiments(self) -> list[int]:
        return list(_TASKS[self.task]) if self.experiments is None else as_list(self.experiments)

    def _kept_channels(self) -> dict[str, int]:
        """Name to row within a head."""
        names = [str(name) for name in as_list(self.channel_names or _CHANNELS.split())]
        if len(names) != _PER_HEAD:
            raise BcibenchError(
                f"dataset.channel_names has {len(names)} names, but each head has {_PER_HEAD}."
            )
        channels = standard_names(names, "dataset.channel_names")
        bad = [standard_name(str(name)) for name in as_list(self.bad_channels or [])]
        for name in bad:
            check_choice("An entry of dataset.bad_channels", name, channels)
        return {name: row for row, name in enumerate(channels) if name not in bad}


def _order_doubt(name: str, signal: np.ndarray, channels: list[str]) -> list[str]:
    """A note if C4 and Cz each resemble the other's neighbours more than their own."""
    names = [*_NEIGHBOURS, *_NEIGHBOURS["C4"], *_NEIGHBOURS["Cz"]]
    if not set(names) <= set(channels):
        return []
    # Differences of successive samples, so that slow drifts do not decide.
    changes = np.diff(signal[[channels.index(channel) for channel in names]])
    if not (changes.std(axis=1) > 0).all():
        return []
    likeness = np.corrcoef(changes)[:2, 2:].reshape(2, 2, -1).mean(axis=-1)
    own, crossed = np.trace(likeness) / 2, np.trace(likeness[::-1]) / 2
    if crossed <= own + 0.01:
        return []
    return [
        f"In {name}, C4 and Cz correlate {crossed:.2f} with each other's neighbours and {own:.2f} with their own, "
        "so their names may be swapped. dataset.channel_names sets the order."
    ]
