"""False verdicts on real EEG with made-up markers: python -m benchmarks.null_eeg EEGMMIDB [N_STUDIES]

The real subjects' recordings lose their cues and get markers that have nothing to do with the signal. From there on,
the preprocessing, the features, the folds and the verdict are those of `bcibench run`.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from bcibench.config.build import Experiment, build
from bcibench.config.compose import Composer
from bcibench.core.cache import Cache
from bcibench.core.errors import BcibenchWarning
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.physionet_mi import PhysionetMI
from bcibench.evaluation.loop import CrossValidation, evaluate
from bcibench.evaluation.summary import judge
from bcibench.trials.store import TrialStore
from benchmarks.measure import SUBJECTS, publish
from benchmarks.null_studies import MOST_FALSE_ALARMS

N_RUNS, N_CAPS = 3, 8  # each person's recordings; the sets of 8 channels that their 64 are dealt into
_LATEST_START, _LAST_CUE = 8, 119  # seconds

# From a generator, the number of a recording within its person and how many trials it has, to their classes.
Order = Callable[[np.random.Generator, int, int], np.ndarray]


def repeated(cycle: str) -> Order:
    return lambda rng, run, n: np.resize(list(cycle), n)


def shuffled(cycle: str) -> Order:
    return lambda rng, run, n: rng.permutation(np.resize(list(cycle), n))


def parts(sequence: str) -> Order:
    return lambda rng, run, n: np.array(list(sequence))[np.arange(n) * len(sequence) // n]


ORDERS: dict[str, Order] = {
    "Random": shuffled("ab"),
    "Random, 1 in 6": shuffled("aaaaab"),
    "ABAB": repeated("ab"),
    "AABB": repeated("aabb"),
    "ABC": repeated("abc"),
    "Every fifth is B": repeated("aaaab"),
    "Mostly alternating": lambda rng, run, n: np.array(list("ab"))[np.cumsum(rng.random(n) < 0.85) % 2],
    "Six stretches": parts("ab" * 3),
    "Eight stretches": parts("ab" * 4),
    "Twelve stretches": parts("ab" * 6),
    "Stretches ABAB": parts("abab"),
    "First half A": parts("ab"),
    "B grows more likely": lambda rng, run, n: np.where(rng.random(n) < np.linspace(0.1, 0.9, n), "b", "a"),
    "First recording A": lambda rng, run, n: np.full(n, "b" if run else "a"),
}


@dataclass(frozen=True)
class Setup:
    """A kind of study, which is tried with each of `orders`. `interval` is the seconds between markers."""

    words: str
    interval: float
    n_people: int
    n_runs: int
    orders: tuple[str, ...]

    @property
    def n_separate(self) -> int:
        """How many such studies the recordings give before two of them share one."""
        return len(SUBJECTS) // self.n_people * (N_RUNS // self.n_runs)


_ERP = "paradigm=erp feature.mean=euclidean"
_ACROSS = "model=csp_lda evaluation=inter_subject evaluation.n_folds=3"
SETUPS = (
    Setup(_ERP, 0.25, 1, 1, ("Random, 1 in 6", "ABAB", "Every fifth is B", "Mostly alternating")),
    Setup(_ERP, 0.15, 1, 1, ("AABB",)),
    Setup(_ERP, 0.5, 1, 3, ("ABAB",)),
    Setup(_ERP, 1.1, 1, 1, ("ABAB", "ABC")),
    Setup(
        "model=csp_lda", 3, 2, 3, ("Random", "ABAB", "Six stretches", "First half A", "B grows more likely")
    ),
    Setup("model=csp_lda preprocessing.epoch=[0,1]", 1, 1, 1, ("Eight stretches", "Twelve stretches")),
    Setup("model=csp_lda preprocessing.window=1 preprocessing.step=0.25", 3, 1, 1, ("Random", "ABAB")),
    Setup(_ACROSS, 3, 12, 1, ("Random", "First half A", "Stretches ABAB")),
    Setup(f"{_ACROSS} alignment=euclidean", 6, 12, 2, ("ABAB", "First recording A")),
    Setup("model=auto evaluation.n_folds=3", 3, 1, 1, ("ABAB",)),
)


@cache
def _recordings(folder: str) -> list[list[Recording]]:
    """By person, then by recording."""
    dataset = PhysionetMI(path=folder, subjects=SUBJECTS)
    recordings = [dataset.load(run)[0] for run in dataset.runs()]
    return [recordings[start : start + N_RUNS] for start in range(0, len(recordings), N_RUNS)]


@dataclass(kw_only=True)
class Remarked(Dataset):
    """The study of this number. Studies go through the people, the recordings and the caps before any recurs."""

    folder: str
    number: int
    interval: float
    n_people: int
    n_runs: int

    def runs(self) -> list[Run]:
        rest, group = divmod(self.number, len(SUBJECTS) // self.n_people)
        cap, first_run = divmod(rest, N_RUNS // self.n_runs)
        return [
            Run(str(person), "1", str((first_run + run) % N_RUNS), details={"cap": cap % N_CAPS})
            for person in range(group * self.n_people, (group + 1) * self.n_people)
            for run in range(self.n_runs)
        ]

    def read(self, run: Run) -> list[Recording]:
        real = _recordings(self.folder)[int(run.subject)][int(run.run)]
        # The real cues come at the same times in every recording, so each gets a start of its own.
        start = np.random.default_rng([self.number, int(run.subject), int(run.run)]).uniform(0, _LATEST_START)
        onsets = start + np.arange(0, _LAST_CUE - _LATEST_START, self.interval)
        events = tuple(Event(float(onset), "ab"[place % 2]) for place, onset in enumerate(onsets))
        cap = slice(run.details["cap"], None, N_CAPS)
        return [Recording(real.name, real.signal[cap], real.sfreq, real.channels[cap], events)]


def null_studies(
    setup: Setup, folder: str, number: int, experiment: Experiment
) -> Iterator[tuple[CrossValidation, list[str]]]:
    """One study under each of the orders, with its classes. It is preprocessed once."""
    dataset = Remarked(
        folder=folder, number=number, interval=setup.interval, n_people=setup.n_people, n_runs=setup.n_runs
    )
    rng = np.random.default_rng(number)
    with tempfile.TemporaryDirectory() as scratch:
        store = TrialStore.open(dataset, experiment.preprocessing, Cache(Path(scratch)))
        sizes = store.table.groupby(["subject", "run"], sort=False).size()
        for name in setup.orders:
            labels = np.concatenate([ORDERS[name](rng, k % setup.n_runs, n) for k, n in enumerate(sizes)])
            classes = np.unique(labels).tolist()
            relabelled = replace(
                store, table=store.table.assign(label=labels.astype(object)), classes=classes
            )
            yield evaluate(experiment.method, relabelled), classes


def verdicts(setup: Setup, folder: str, n_studies: int) -> dict[str, list[bool | None]]:
    """`above_chance` of each study, by order."""
    (job,) = Composer().jobs(["dataset=motor", *setup.words.split()])
    experiment = build(job.config)
    found: dict[str, list[bool | None]] = {name: [] for name in setup.orders}
    for number in range(n_studies):
        studies = null_studies(setup, folder, number, experiment)
        for name, (outcome, classes) in zip(setup.orders, studies, strict=True):
            found[name].append(judge(outcome.predictions, classes, outcome.independence)["above_chance"])
    return found


def main(folder: str, n_studies: int) -> list[str]:
    """Returns the designs that erred too often."""
    warnings.simplefilter("ignore", BcibenchWarning)
    rows, missed = [], []
    for setup in SETUPS:
        for name, found in verdicts(setup, folder, n_studies).items():
            wrong, untold = (found.count(value) / n_studies for value in (True, None))
            size = f"{setup.n_people} × {setup.n_runs}"
            design = [f"`{setup.words}`", f"{setup.interval:g} s", size, name, setup.n_separate]
            rows.append([*design, f"{wrong:.1%}", f"{untold:.0%}"])
            print(*rows[-1], flush=True)
            if wrong > MOST_FALSE_ALARMS:
                missed.append(f"{setup.words}, {name}")
    header = ["Settings", "Marker every", "People × recordings", "Order", "Separate"]
    publish("null_eeg", [*header, "Called above chance", "Cannot tell"], rows)
    return missed


if __name__ == "__main__":
    sys.exit("\n".join(main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 300)) or 0)
