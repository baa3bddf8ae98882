"""EEG measures that change with practice and track performance (Sultana 2023)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import detrend

from bcibench.analysis import block_measures as measures
from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.group_findings import with_groups
from bcibench.analysis.learning_findings import BLOCK, CANDIDATE, learning_findings
from bcibench.analysis.markers import MIN_UNITS
from bcibench.analysis.performance import groups_of, placed_performance, read_performance
from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number, listing, warn
from bcibench.datasets.base import Dataset
from bcibench.datasets.marked_files import MarkedFiles
from bcibench.evaluation.loop import evaluate
from bcibench.evaluation.method import Method
from bcibench.evaluation.metrics import headline_predictions, trial_decisions
from bcibench.features.inputs import check_list
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.tables.participants import column_of
from bcibench.trials.store import TrialStore

# The measures bring their own bands, spatial filters and rejection; the typed ones are for the decoder.
_UNFILTERED = {
    **dict.fromkeys(("band", "reference", "window", "step", "reject")),
    "causal": False,
    "filter": "butterworth",
}
_ARTEFACT_MICROVOLTS, _MANY_TRIALS = 200, 0.25
_MEASURES = ("power", "dtf", "mrcp")
Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Learning(Analysis):
    """conf/analysis/learning.yaml explains the settings."""

    unit: str = "auto"
    block_size: int = 5
    measures: Sequence[str] = _MEASURES
    performance_path: str | None = None
    performance_column: str = "performance"
    higher_is_better: bool = True
    reject: float | None = None
    order: int = 10
    group_column: str | None = None

    def __post_init__(self) -> None:
        check_choice("analysis.unit", self.unit, ("auto", "session", "run", "trials"))
        check_list("analysis.measures", self.measures, "such as [power,dtf]")
        for measure in self.measures:
            check_choice("An entry of analysis.measures", measure, _MEASURES)
        for key in "block_size", "order":
            check_number(f"analysis.{key}", getattr(self, key), 1, integer=True)
        check_flag("analysis.higher_is_better", self.higher_is_better)
        if self.reject is not None:
            check_number("analysis.reject", self.reject, above=0)
        if self.performance_path is None and not self.higher_is_better:
            raise BcibenchError("analysis.higher_is_better=false needs a table in analysis.performance_path.")

    def check(self, dataset: Dataset, preprocessing: Preprocessing, method: Method) -> None:
        if preprocessing.phases:
            raise BcibenchError("analysis=learning measures whole trials. Set preprocessing.phases=null.")
        if self.performance_path is not None:
            read_performance(self.performance_path, str(self.performance_column))

    def run(self, inputs: Inputs) -> Findings:
        store = inputs.store(**_UNFILTERED)
        if not measures.zones(store.channels):
            raise BcibenchError(
                f"analysis=learning needs frontal, central or parietal 10-05 channels, but found "
                f"{listing(store.channels)}. Name them with dataset.channel_names."
            )
        unit = self._unit(store.table)
        numbering = _Numbering.of(store, unit, self.block_size)
        placed = self._performance(inputs, numbering.add_to(store.table), numbering)
        laps, groups = placed.set_index(["subject", "block"])["performance"], self._groups(inputs, placed)
        performance = laps.groupby(["subject", "block"]).mean()
        slow = self._slow_store(inputs, store)
        singles = [(store.only([s]), slow and slow.only([s])) for s in store.subjects]
        measured = inputs.map("Subjects", partial(self._measure, numbering), singles)
        blocks, values, waves, problems = (list(chain(*part)) for part in zip(*measured, strict=True))
        _warn_of_missing_dtf(problems)
        self._warn_of_artefacts(blocks)
        if not values:
            raise BcibenchError(
                "Nothing could be measured. Raise analysis.reject, or add to analysis.measures."
            )
        table = pd.DataFrame(blocks).join(performance.rename("performance"), on=["subject", "block"])
        is_from_eeg = self.performance_path is None
        source = "decoding accuracy" if is_from_eeg else str(self.performance_column)
        frames = table, pd.DataFrame(values), pd.DataFrame(waves)
        findings = learning_findings(*frames, unit, source, self.higher_is_better, is_from_eeg)
        if groups is None:
            return findings
        return with_groups(findings, laps, groups, source, self.higher_is_better)

    def _groups(self, inputs: Inputs, placed: pd.DataFrame) -> pd.Series | None:
        """Each subject's group, from the table of performance or else from that of the participants.

        A missing column is a mistake, unless it has the default name, `group`.
        """
        if "group" in placed:
            return groups_of(placed, str(self.performance_path))
        column, dataset = self.group_column, inputs.dataset
        if column is None:
            return None
        if isinstance(dataset, MarkedFiles) and (dataset.participants or column != "group"):
            table = dataset.participant_table(list(placed["subject"].unique()))
            if column != "group" or "group" in table.columns.str.lower():
                return column_of(
                    table, str(column), "analysis.group_column", dataset.participants_file().name
                )
        elif column != "group":
            raise BcibenchError(f"analysis.group_column is '{column}', but no table has that column.")
        return None

    def _warn_of_artefacts(self, blocks: Rows) -> None:
        rejected, large = (np.mean([block[share] for block in blocks]) for share in ("rejected", "large"))
        if rejected > _MANY_TRIALS:
            warn(f"analysis.reject={self.reject:g} uV leaves out {rejected:.0%} of the trials.")
        elif self.reject is None and large > _MANY_TRIALS:
            warn(
                f"{large:.0%} of the trials swing by over {_ARTEFACT_MICROVOLTS} uV in a second, as blinks do, and "
                "are kept. Remove blinks with cleaning=eyes, or set analysis.reject to leave such trials out."
            )

    def _unit(self, table: pd.DataFrame) -> str:
        if self.unit != "auto":
            return self.unit
        n_sessions = table.groupby("subject")["session"].nunique()
        has_one_run_each = (table.groupby(["subject", "session"])["run"].nunique() == 1).all()
        return "session" if n_sessions.median() >= (2 if has_one_run_each else MIN_UNITS) else "run"

    def _performance(self, inputs: Inputs, trials: pd.DataFrame, numbering: "_Numbering") -> pd.DataFrame:
        """`subject`, `block` and `performance`, with a row for each of the user's values or for each block."""
        if self.performance_path is not None:
            group_column = None if self.group_column is None else str(self.group_column)
            table = read_performance(self.performance_path, str(self.performance_column), group_column)
            return placed_performance(table, trials, self.performance_path)
        store = inputs.store()
        try:
            outcome = evaluate(inputs.method, store, inputs.workers, inputs.progress)
        except BcibenchError as error:
            raise BcibenchError(
                f"{error} Or give performance as a table, in analysis.performance_path."
            ) from error
        decided = numbering.add_to(trial_decisions(headline_predictions(outcome.predictions), store.classes))
        is_right = decided["label"] == decided["prediction"]
        return is_right.groupby([decided["subject"], decided["block"]]).mean().reset_index(name="performance")

    def _slow_store(self, inputs: Inputs, store: TrialStore) -> TrialStore | None:
        """The trials for the movement-related potential, if the data has what it takes."""
        if "mrcp" not in self.measures:
            return None
        if measures.MRCP_CHANNEL not in store.channels or "window" in store.table:
            warn(f"No movement-related potential: it needs channel {measures.MRCP_CHANNEL} and cued trials.")
            return None
        around_cue = {"band": measures.MRCP_BAND, "epoch": measures.MRCP_EPOCH, "clean_baseline": False}
        try:
            return inputs.store(**_UNFILTERED | around_cue)
        except BcibenchError:
            warn("No movement-related potential: it needs a second of signal on each side of the cues.")
            return None

    def _measure(
        self, numbering: "_Numbering", stores: tuple[TrialStore, TrialStore | None]
    ) -> tuple[Rows, Rows, Rows, Rows]:
        """Of one subject: its blocks, their measures, its mean potentials, and why any DTF is missing."""
        store, slow = stores
        subject, limit = store.subjects[0], self.reject or np.inf
        blocks, waves, problems = [], [], []
        found: dict[tuple[int, int], measures.Measures] = defaultdict(dict)
        sharpen = measures.spatial_filter(store.channels)
        regions, zones = measures.regions(store.channels), measures.zones(store.channels)
        for head, block, data, rows, swings in _blocks(store, numbering):
            rejected = swings > limit
            run = "" if numbering.unit == "session" else rows["run"].iloc[0]
            place = {"subject": subject, "head": head, "block": block, "session": rows["session"].iloc[0]}
            shares = {"large": (swings > _ARTEFACT_MICROVOLTS).mean(), "rejected": rejected.mean()}
            blocks.append({**place, "run": run, "n_trials": rows["trial"].nunique(), **shares})
            if rejected.all():
                continue
            signal = sharpen @ detrend(data[~rejected])
            if "power" in self.measures:
                found[head, block] |= measures.band_power(signal, store.sfreq, regions)
            if "dtf" in self.measures:
                try:
                    found[head, block] |= measures.directed_flow(signal, store.sfreq, zones, self.order)
                except BcibenchError as error:
                    problems.append({"subject": subject, "reason": str(error)})
        if slow is not None:
            smooth = measures.spatial_filter(slow.channels, sharpen=False)
            at_cz = smooth[slow.channels.index(measures.MRCP_CHANNEL)]
            times = slow.tmin + np.arange(slow.n_times) / slow.sfreq
            for head, block, data, rows, swings in _blocks(slow, numbering):
                rejected = swings > limit
                for label in rows["label"][~rejected].unique():
                    wave = at_cz @ data[~rejected & (rows["label"] == label).to_numpy()].mean(0)
                    found[head, block] |= measures.potential(wave, times, label)
                    waves.append(
                        {"subject": subject, "block": block, "label": label, "time": times, "uV": wave}
                    )
        values = [
            dict(zip([*BLOCK, *CANDIDATE, "value"], (subject, *place, *candidate, value), strict=True))
            for place, of_block in found.items()
            for candidate, value in of_block.items()
        ]
        return blocks, values, waves, problems


@dataclass(frozen=True)
class _Numbering:
    """Gives a trial the same block, counted from 1 within its subject, however it was preprocessed."""

    unit: str
    block_size: int
    numbers: dict[tuple[str, str, str], int]

    @classmethod
    def of(cls, store: TrialStore, unit: str, block_size: int) -> "_Numbering":
        numbers: dict[tuple[str, str, str], int] = {}
        for subject, runs in store.runs.items():
            places = [(subject, cached.run.session, cached.run.run) for cached in runs]
            units = list(dict.fromkeys(place[: 2 if unit == "session" else 3] for place in places))
            numbers |= {place: units.index(place[: len(units[0])]) + 1 for place in places}
        return cls(unit, block_size, numbers)

    def add_to(self, table: pd.DataFrame) -> pd.DataFrame:
        """With a column `block`, which is 0 for a run that gave the measures no trial."""
        if self.unit == "trials":
            return table.assign(block=table["trial"] // self.block_size + 1)
        places = zip(table["subject"], table["session"], table["run"], strict=True)
        return table.assign(block=[self.numbers.get(place, 0) for place in places])


def _blocks(
    store: TrialStore, numbering: _Numbering
) -> Iterator[tuple[int, int, np.ndarray, pd.DataFrame, np.ndarray]]:
    """For each head and block of one subject: the trials, their table and their largest swings."""
    trials = store.trials(store.subjects[0])
    table = numbering.add_to(trials.table)
    for head in range(store.n_heads):
        for block, rows in table.groupby("block"):
            data = trials.data[rows.index, head].astype(float)
            yield head, block, data, rows, measures.largest_swing(data, store.sfreq)


def _warn_of_missing_dtf(problems: Rows) -> None:
    for reason in dict.fromkeys(problem["reason"] for problem in problems):
        subjects = dict.fromkeys(problem["subject"] for problem in problems if problem["reason"] == reason)
        warn(f"No DTF in some blocks of subject {listing(subjects)}: {reason}.")
