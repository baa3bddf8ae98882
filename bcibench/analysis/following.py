"""How well one head's signal follows another's, against a leader from another moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.leader_follower import (
    RULES,
    Tracking,
    attention,
    mismatched,
    rule_weights,
    unit_variance,
)
from bcibench.analysis.panels import MAX_PANELS, Panel, Plot, ScalpMap, Series
from bcibench.core.errors import BcibenchError, check_choice, check_number, listing, warn
from bcibench.core.trials import labels_of
from bcibench.datasets.base import Dataset
from bcibench.dsp import connectivity as mvar
from bcibench.dsp.electrodes import has_position
from bcibench.dsp.neighbours import neighbour_graph
from bcibench.evaluation.method import Method
from bcibench.evaluation.metrics import roc_auc
from bcibench.evaluation.splits import run_numbers
from bcibench.evaluation.statistics import ALPHA, corrected
from bcibench.features.daot import MOTOR_SENSORS
from bcibench.features.hypercsp import HyperCSP
from bcibench.features.inputs import check_list
from bcibench.preprocessing.continuous import channel_indices
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.windows import cut_windows, window_plan
from bcibench.trials.store import TrialStore

_MIN_WINDOWS = 4
_N_NAMED_NODES = 5
_SMOOTHING_WINDOWS = 10


@dataclass(frozen=True, kw_only=True)
class Following(Analysis):
    """conf/analysis/following.yaml explains the settings."""

    leader: int = 0
    follower: int = 1
    rules: Sequence[str] = RULES
    sensors: str | Sequence[str] = "auto"
    hypercsp: int | None = None
    calibration: float = 0.3
    step_size: float = 0.01
    n_taps: int = 7
    self_weight: float = 0.5
    pull: float = 1.0
    radius: float | None = 0.78
    connectivity: str = "granger"
    order: int | str = 3

    def __post_init__(self) -> None:
        for key, lowest in ("leader", 0), ("follower", 0), ("n_taps", 1):
            check_number(f"analysis.{key}", getattr(self, key), lowest, integer=True)
        if self.leader == self.follower:
            raise BcibenchError(
                f"analysis.leader and analysis.follower are both {self.leader}. Name two heads."
            )
        check_list("analysis.rules", self.rules, "such as [gc,uniform]")
        for rule in self.rules:
            check_choice("An entry of analysis.rules", rule, RULES)
        if self.sensors not in ("auto", "all"):
            check_list("analysis.sensors", self.sensors, "such as [C3,Cz,C4], or auto or all")
        if self.hypercsp is not None:
            check_number("analysis.hypercsp (components)", self.hypercsp, 1, integer=True)
        if self.radius is not None:
            check_number("analysis.radius", self.radius, above=0)
        if self.order != "aic":
            check_number("analysis.order, unless aic,", self.order, 1, integer=True)
        check_number("analysis.calibration", self.calibration, high=0.9, above=0)
        check_number("analysis.step_size", self.step_size, high=1.9, above=0)
        check_number("analysis.self_weight", self.self_weight, 0, 1)
        check_number("analysis.pull", self.pull, 0)
        check_choice("analysis.connectivity", self.connectivity, mvar.MEASURES)

    def check(self, dataset: Dataset, preprocessing: Preprocessing, method: Method) -> None:
        self._check_heads(dataset.n_heads())
        if not preprocessing.causal:
            raise BcibenchError(
                "The attention score must not see later samples, but the filters run both ways. "
                "Set preprocessing.causal=true."
            )

    def run(self, inputs: Inputs) -> Findings:
        store = inputs.store()
        self._check_heads(store.n_heads)
        singles = [store.only([subject]) for subject in store.subjects]
        errors, nodes, course = map(pd.concat, zip(*inputs.map("Pairs", self._follow, singles), strict=True))
        pairs = _contrasts(errors, ["subject", "rule"])
        pairs["p_corrected"] = corrected(pairs["p"], "holm")
        classes = _contrasts(errors, ["subject", "rule", "label"]).drop(columns="p")
        by_rule = pairs.assign(follows=pairs["p_corrected"] < ALPHA).groupby("rule", sort=False)
        means = by_rule[["error", "mismatched_error", "auc"]].mean()
        overview = means.assign(n_pairs=by_rule.size(), n_following=by_rule["follows"].sum())
        by_class = course.groupby(["subject", "label"])["attention"].mean().groupby("label").mean().dropna()
        return Findings(
            overview.reset_index(),
            self._conclusions(pairs, by_class),
            {f"{rule}/{name}": value for (rule, name), value in overview.stack().items()}
            | {"attention": course.groupby("subject")["attention"].mean().mean()},
            {"pairs": pairs, "classes": classes, "errors": errors, "nodes": nodes, "attention": course},
            {"following": self._panels(errors, nodes, pairs), "attention": _attention_panels(course)},
        )

    def trackings(self, calibration: np.ndarray, store: TrialStore) -> tuple[dict[str, Tracking], list[str]]:
        """One per rule, and the nodes' names, from (n_windows, [follower, leader], n_channels, n_times)."""
        picks = self._picks(store.channels)
        projection, names = np.eye(len(store.channels))[picks], [store.channels[pick] for pick in picks]
        if self.hypercsp:
            projection = HyperCSP(self.hypercsp).fit(calibration[:, :, picks]).filters_ @ projection
            names = [f"component {number + 1}" for number in range(len(projection))]
        graph = self._graph(names)
        heads = calibration.swapaxes(0, 1)
        follower, leader = (
            mvar.influence(unit_variance(projection @ head), self.connectivity, self.order, store.sfreq)
            for head in heads
        )
        weights = {
            r: rule_weights(r, graph, follower, leader, self.self_weight, self.pull) for r in self.rules
        }
        return {r: Tracking(projection, *weights[r], self.step_size, self.n_taps) for r in self.rules}, names

    def _follow(self, store: TrialStore) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """One pair's errors per held-out window and per node, and its attention over time."""
        windows, table, apart = _windows(store, [self.follower, self.leader])
        n_first = round(self.calibration * len(apart))
        first, later, subject = apart[:n_first], apart[n_first:], store.subjects[0]
        if min(len(first), len(later)) < _MIN_WINDOWS:
            raise BcibenchError(
                f"Subject {subject} has {len(first)} separate windows to calibrate on and {len(later)} to test, "
                f"but each needs {_MIN_WINDOWS}. Change analysis.calibration, or set a shorter preprocessing.window."
            )
        trackings, names = self.trackings(windows[first], store)

        def true_and_control(tracking: Tracking, rows: np.ndarray) -> list[np.ndarray]:
            others = rows[mismatched(labels_of(table)[rows])]
            return [tracking.errors(windows[rows, 0], windows[leaders, 1]) for leaders in (rows, others)]

        errors, nodes = [], []
        for rule, tracking in trackings.items():
            true, control = true_and_control(tracking, later)
            errors.append(
                table.iloc[later].assign(rule=rule, error=true.mean(1), mismatched_error=control.mean(1))
            )
            of_nodes = {"node": names, "error": true.mean(0), "mismatched_error": control.mean(0)}
            nodes.append(pd.DataFrame({"subject": subject, "rule": rule, **of_nodes}))
        tracking, scored = trackings[self.rules[0]], slice(later[0], None)
        in_step, out_of_step = (float(np.median(e.mean(1))) for e in true_and_control(tracking, first))
        if out_of_step <= in_step:
            warn(
                f"Subject {subject} gets no attention score: in calibration the true leader (error {in_step:.3f}) "
                f"is followed no better than a mismatched one ({out_of_step:.3f})."
            )
        live = tracking.errors(windows[scored, 0], windows[scored, 1]).mean(1)
        course = table.iloc[scored].assign(error=live, attention=attention(live, in_step, out_of_step))
        return pd.concat(errors), pd.concat(nodes), course

    def _check_heads(self, n_heads: int | None) -> None:
        if n_heads == 1:
            raise BcibenchError(
                "analysis=following needs two heads, but the data set gives one. Use pairs, such as "
                "dataset=hyper, or put {head} in dataset.pattern."
            )
        if n_heads:  # some data sets know it only once they are read
            for key in "leader", "follower":
                check_number(f"analysis.{key}", getattr(self, key), 0, n_heads - 1, integer=True)

    def _picks(self, channels: Sequence[str]) -> list[int]:
        wanted = self.sensors
        if isinstance(wanted, str):
            is_motor = wanted == "auto" and not self.hypercsp and set(MOTOR_SENSORS) <= set(channels)
            wanted = MOTOR_SENSORS if is_motor else channels
        return channel_indices(channels, wanted, "The data", "Edit analysis.sensors.")

    def _graph(self, names: list[str]) -> np.ndarray:
        if self.hypercsp or self.radius is None:
            return ~np.eye(len(names), dtype=bool)
        advice = "Edit analysis.sensors, or link all nodes with analysis.radius=null."
        if unknown := [name for name in names if not has_position(name)]:
            raise BcibenchError(f"There is no known position for {listing(unknown)}. {advice}")
        graph = neighbour_graph(names, self.radius)
        if isolated := [name for name, links in zip(names, graph, strict=True) if not links.any()]:
            raise BcibenchError(f"{listing(isolated)}: no neighbour within {self.radius:g}. {advice}")
        return graph

    def _conclusions(self, pairs: pd.DataFrame, by_class: pd.Series) -> list[str]:
        follows = pairs["subject"][pairs["p_corrected"] < ALPHA].unique()
        found = [
            f"Head {self.follower} follows head {self.leader} better than a mismatched leader in subject "
            f"{listing(follows)} (corrected p < {ALPHA})."
            if len(follows)
            else "No pair follows its leader better than a mismatched one, so an attention score shows nothing.",
            "A low error alone is no coupling: compare rules by auc, where 0.5 is none.",
        ]
        if len(follows) and len(by_class):
            means = listing(f"{label} {value:.2f}" for label, value in by_class.items())
            found.append(f"Mean attention under the rule {self.rules[0]}: {means}.")
        return found

    def _panels(self, errors: pd.DataFrame, nodes: pd.DataFrame, pairs: pd.DataFrame) -> list[Panel]:
        panels: list[Panel] = []
        for rule, own in errors.groupby("rule", sort=False):
            shares = np.arange(1, len(own) + 1) / len(own)
            columns = {"true leader": "error", "mismatched leader": "mismatched_error"}
            series = [Series(np.sort(own[c]), shares, label, "line") for label, c in columns.items()]
            title = f"{rule}: AUC {pairs['auc'][pairs['rule'] == rule].mean():.2f}"
            panels.append(Plot(title, "Error over the leader's power", "Share of windows below", series))
        first = nodes[nodes["rule"] == self.rules[0]]
        gain = (first["mismatched_error"] - first["error"]).groupby(first["node"], sort=False).mean()
        title = f"Where it follows ({self.rules[0]})"
        best = list(gain.nlargest(_N_NAMED_NODES).index)
        return [
            *panels,
            ScalpMap(title, "Mismatched less true error", gain.to_numpy(), list(gain.index), best),
        ]


def _windows(store: TrialStore, heads: list[int]) -> tuple[np.ndarray, pd.DataFrame, np.ndarray]:
    """One subject's windows in time order, their table, and the positions of those that do not overlap."""
    trials, settings = store.trials(store.subjects[0]), store.preprocessing
    starts, length = window_plan(settings, store.sfreq, store.n_times)
    table = trials.table.iloc[np.repeat(np.arange(len(trials.table)), len(starts))]
    within_block = table.get("window", 0) * (settings.step or store.n_times / store.sfreq)
    ends = (
        table["onset"]
        + within_block
        + store.tmin
        + (np.tile(starts, len(trials.table)) + length) / store.sfreq
    )
    table = table[["subject", "session", "run", "trial", "label"]].assign(time=ends.to_numpy())
    runs, times, apart = run_numbers(table), table["time"].to_numpy(), [0]
    for row in range(1, len(table)):
        if runs[row] != runs[apart[-1]] or times[row] - times[apart[-1]] >= (length - 1) / store.sfreq:
            apart.append(row)
    return cut_windows(trials.data[:, heads], starts, length), table.reset_index(drop=True), np.array(apart)


def _contrasts(errors: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """True against mismatched leaders: median errors, their AUC and a one-sided signed-rank p."""
    rows: list[dict[str, Any]] = []
    for key, own in errors.groupby(keys, sort=False):
        true, control = own["error"].to_numpy(), own["mismatched_error"].to_numpy()
        both = np.concatenate([true, control])
        rows.append(
            {
                **dict(zip(keys, key, strict=True)),
                "n_windows": len(own),
                "error": np.median(true),
                "mismatched_error": np.median(control),
                "auc": roc_auc(np.repeat([0, 1], len(own)), np.c_[-both, both]),
                "p": stats.wilcoxon(true, control, alternative="less").pvalue
                if (true != control).any()
                else 1.0,
            }
        )
    return pd.DataFrame(rows)


def _attention_panels(course: pd.DataFrame) -> list[Panel]:
    panels: list[Panel] = []
    for subject, own in list(course.dropna().groupby("subject", sort=False))[:MAX_PANELS]:
        runs, time = run_numbers(own), own["time"].to_numpy()
        lengths = own.groupby(runs)["time"].max().to_numpy()
        minutes = (time + (np.cumsum(lengths) - lengths)[runs]) / 60
        labels, score = labels_of(own), own["attention"]
        series = [Series(minutes[labels == c], score[labels == c], c, "points") for c in np.unique(labels)]
        recent = score.rolling(_SMOOTHING_WINDOWS, min_periods=1).mean()
        series.append(Series(minutes, recent, f"mean of the last {_SMOOTHING_WINDOWS}", "line"))
        panels.append(Plot(f"Subject {subject}", "Minutes, runs end to end", "Attention", series))
    return panels
