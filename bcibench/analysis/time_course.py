"""A method's score against time from the cue."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bcibench.analysis import score_curves
from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.panels import Plot, Series
from bcibench.core.errors import BcibenchError, check_number, listing
from bcibench.datasets.base import Dataset
from bcibench.evaluation.method import Method
from bcibench.evaluation.statistics import ALPHA
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.parts import stretch
from bcibench.trials.store import TrialStore

_LONGEST_DEFAULT_WINDOW, _FEWEST_SAMPLES = 1.0, 2
# Reaching back before the cue must not cost more of the trials than the first of each recording.
_SHARE_KEPT = 0.85


@dataclass(frozen=True, kw_only=True)
class TimeCourse(Analysis):
    """Cross-validates the method in each of a row of windows. conf/analysis/time_course.yaml explains the settings."""

    span: Sequence[float] | None = None
    window: float | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        for key in "window", "step":
            if getattr(self, key) is not None:
                check_number(f"analysis.{key}", getattr(self, key), above=0)
        if self.span is not None:
            if not isinstance(self.span, list | tuple) or len(self.span) != 2:
                raise BcibenchError(f"analysis.span is {self.span!r}, but must be two times, such as [-1,3].")
            check_number("The start of analysis.span", self.span[0])
            check_number("The end of analysis.span", self.span[1], above=self.span[0])

    def check(self, dataset: Dataset, preprocessing: Preprocessing, method: Method) -> None:
        score_curves.refuse_tuned_preprocessing("time_course", method)
        if preprocessing.window or preprocessing.phases:
            raise BcibenchError(
                "analysis=time_course slides a window of its own over cued trials. Set preprocessing.window=null and "
                "preprocessing.phases=null, and choose its length with analysis.window."
            )

    def run(self, inputs: Inputs) -> Findings:
        store, window = self._trials(inputs)
        n_times, step = round(window * store.sfreq), max(1, round((self.step or window / 4) * store.sfreq))
        if not _FEWEST_SAMPLES <= n_times <= store.n_times:
            raise BcibenchError(
                f"analysis.window is {window:g} s, but must hold {_FEWEST_SAMPLES} samples and fit into the "
                f"{store.n_times / store.sfreq:g} s of analysis.span."
            )
        firsts = np.arange(0, store.n_times - n_times + 1, step)
        summaries, leaks = [], []
        for number, first in enumerate(firsts):
            inputs.progress("Windows", number, len(firsts))
            outcome = inputs.evaluate(inputs.method, stretch(store, int(first), n_times))
            summaries.append(score_curves.scored(outcome, store.classes))
            leaks += outcome.leaks
        starts, length = store.tmin + firsts / store.sfreq, n_times / store.sfreq
        times = {"time": starts + length / 2, "start": starts, "stop": starts + length}
        curve = score_curves.curve_table({key: own.round(6) for key, own in times.items()}, summaries)
        subjects = score_curves.subject_table("time", curve["time"].tolist(), summaries)
        above = curve[curve["p_corrected"] < ALPHA]
        series = score_curves.curve_series("time", curve, subjects)
        if len(above):
            series.append(Series(above["time"], above["accuracy"], "above chance (Holm)", "points"))
        plot = Plot(
            f"Windows of {length:.3g} s",
            "Middle of the window, from the cue (s)",
            score_curves.metric_title(summaries),
            series,
            {"chance level": summaries[0]["chance_level"]},
            x_marks=[0] if starts[0] < 0 else [],
        )
        peak = curve.loc[curve["accuracy"].idxmax()]
        return Findings(
            curve,
            [*_conclusions(curve, peak, store.preprocessing.causal), *score_curves.doubts(summaries)],
            {
                "peak_accuracy_optimistic": peak["accuracy"],
                "peak_time": peak["time"],
                "n_above_chance": len(above),
            },
            {"time_course": curve, "subjects": subjects},
            {"time_course": [plot]},
            leaks=list(dict.fromkeys(leaks)),
            is_about_method=True,
        )

    def _trials(self, inputs: Inputs) -> tuple[TrialStore, float]:
        """Trials that cover the span, and the window's length in seconds."""
        store = inputs.store(epoch=self.span, extend_to=None) if self.span else inputs.store()
        if "window" in store.table:
            raise BcibenchError(
                "analysis=time_course needs trials that follow a cue, but these are long blocks."
            )
        duration = store.n_times / store.sfreq
        window = self.window or (_LONGEST_DEFAULT_WINDOW if duration >= 2 else duration / 4)
        if self.span is None:
            for start in [start for start in (-window, 0) if start < store.tmin]:
                with suppress(BcibenchError):  # stored epochs may not reach back that far
                    wider = inputs.store(epoch=(start, store.tmin + duration), extend_to=None)
                    if len(wider.table) >= _SHARE_KEPT * len(store.table):
                        return wider, window
        return store, window


def _conclusions(curve: pd.DataFrame, peak: pd.Series, is_causal: bool) -> list[str]:
    is_above = curve["p_corrected"] < ALPHA
    allowing = f"after Holm's correction for {len(curve)} windows"
    if not is_above.any():
        return [f"No window is above chance {allowing}."]
    stretches = [
        f"{rows['start'].iloc[0]:.3g} to {rows['stop'].iloc[-1]:.3g} s"
        for _, rows in curve[is_above].groupby((~is_above).cumsum())
    ]
    sentences = [
        f"Above chance in the windows that cover {listing(stretches)}, {allowing}.",
        f"The peak of {peak['accuracy']:.3f}, from {peak['start']:.3g} to {peak['stop']:.3g} s, is optimistic, because "
        "it was picked on the test trials.",
    ]
    if (curve["stop"][is_above] <= 0).any():
        sentences.append(
            "Take care: the class shows before the cue. It may follow from the previous trial, which `bcibench audit` "
            "tests."
        )
        if not is_causal:
            sentences.append(
                "The filter also spreads effects back in time, unless preprocessing.causal=true."
            )
    return sentences
