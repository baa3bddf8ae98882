"""Whether cross-validated predictions beat chance, without fitting again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bcibench.auditing.audited_run import Finding
from bcibench.core.trials import trial_positions, trials_of
from bcibench.evaluation import metrics
from bcibench.trials.design import Design

FALSE_ALARM_RATE = 0.01
# Bonferroni's share for each of noise, precue, muscle, order, partner and the two tests of eyes. No other can
# fire by luck.
ALARM_LEVEL = FALSE_ALARM_RATE / 7
SUSPICIOUS_LEVEL = 0.05
_N_SHUFFLES = 5999
# In cross-validation two trials each help to predict the other, so their hits are correlated. For a linear
# decoder that at most doubles the variance which fixed predictions show.
_WIDENING = np.sqrt(2)
# Other decoders can exceed that a little. A score that stands out even at this width is beyond doubt.
_WIDEST = 2.25
_TIE = 1e-9


@dataclass(frozen=True)
class Evidence:
    """`score` is the balanced accuracy. `can_fire` is False if even a perfect one would prove nothing."""

    score: float
    p_value: float
    chance: float
    can_fire: bool
    is_beyond_doubt: bool = False

    @property
    def is_above_chance(self) -> bool:
        return self.p_value <= ALARM_LEVEL and self.score > self.chance

    def finding(self, alarm: str, if_above: str, otherwise: str) -> Finding:
        if self.is_above_chance:
            return Finding(alarm, if_above, self.score, self.p_value)
        if not self.can_fire:
            sentence = "There are too few independent trials or recordings for any score to be significant."
            return Finding("skipped", sentence, self.score)
        if self.p_value <= SUSPICIOUS_LEVEL and self.score > self.chance:
            otherwise += f" The score is on the high side, but an alarm needs p below {ALARM_LEVEL:.4f}."
        return Finding("pass", otherwise, self.score, self.p_value)


def p_value(null: np.ndarray, observed: float) -> float:
    """One-sided. The real labels count as one of the shuffles, so it is never 0."""
    return float((1 + (null >= observed - _TIE).sum()) / (1 + len(null)))


def votes(predictions: pd.DataFrame, trials: pd.DataFrame, classes: Sequence[str]) -> np.ndarray:
    """How many folds gave each trial to each class, (n_trials, n_classes)."""
    decisions = metrics.trial_decisions(metrics.headline_predictions(predictions), classes)
    counts = np.zeros((len(trials), len(classes)))
    places = trial_positions(trials, decisions), metrics.class_codes(decisions["prediction"], classes)
    np.add.at(counts, places, 1)
    return counts


def scores_of(design: Design, counts: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The balanced accuracy of `votes` under each row of `labels`."""
    return design.balanced_accuracy(labels, counts[np.arange(len(counts)), labels], counts.sum(axis=1))


def score_of(predictions: pd.DataFrame, table: pd.DataFrame, classes: Sequence[str]) -> float:
    """The balanced accuracy, averaged over subjects."""
    trials = trials_of(table)
    design = Design.of(trials, classes)
    return float(scores_of(design, votes(predictions, trials, classes), design.labels[None])[0])


def against_chance(
    predictions: pd.DataFrame, table: pd.DataFrame, classes: Sequence[str], seed: int = 0
) -> Evidence:
    """Shuffles the labels of the trials in `table` as the design allows, under fixed predictions."""
    trials = trials_of(table)
    design, counts = Design.of(trials, classes), votes(predictions, trials, classes)

    def test(counts: np.ndarray, n_shuffles: int) -> tuple[float, float, float]:
        score = float(scores_of(design, counts, design.labels[None])[0])
        null = np.concatenate(
            [scores_of(design, counts, batch) for batch in design.batches(n_shuffles, seed)]
        )
        p, most_cautious = (
            p_value(null.mean() + k * (null - null.mean()), score) for k in (_WIDENING, _WIDEST)
        )
        return score, p, most_cautious

    score, p, most_cautious = test(counts, _N_SHUFFLES)
    perfect = np.eye(len(classes))[design.labels] * counts.sum(axis=1, keepdims=True)
    can_fire = p <= ALARM_LEVEL or test(perfect, _N_SHUFFLES // 2)[1] <= ALARM_LEVEL
    return Evidence(score, p, 1 / len(classes), can_fire, most_cautious <= ALARM_LEVEL)
