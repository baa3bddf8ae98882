"""Whether a model's probabilities can be taken at their word."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.trials import class_codes
from bcibench.evaluation.metrics import headline_predictions, score_columns, trial_decisions

N_BINS = 10


def calibration(predictions: pd.DataFrame, classes: Sequence[str]) -> tuple[float, list[dict[str, Any]]]:
    """The Brier score (Brier 1950), as a mean over subjects, and the bins of a reliability plot.

    As in scikit-learn, the score is halved for two classes, so that it is the squared error of one probability.
    The bins sort the trials by the probability of the second class or, among more, of the predicted one. Each has
    its number `bin`, `n_trials`, their mean probability `predicted`, and the share `observed` that had that class.
    """
    trials = trial_decisions(headline_predictions(predictions), classes)
    scores = trials[score_columns(classes)].to_numpy()
    truth = np.eye(len(classes))[class_codes(trials["label"], classes)]
    errors = ((scores - truth) ** 2).sum(axis=1) / (2 if len(classes) == 2 else 1)
    brier = pd.Series(errors).groupby(trials["subject"].to_numpy()).mean().mean()
    cells = np.arange(len(scores)), 1 if len(classes) == 2 else scores.argmax(axis=1)
    predicted, observed = scores[cells], truth[cells]
    numbers = np.minimum((predicted * N_BINS).astype(int), N_BINS - 1)
    bins = [
        {
            "bin": int(number),
            "n_trials": int((numbers == number).sum()),
            "predicted": float(predicted[numbers == number].mean()),
            "observed": float(observed[numbers == number].mean()),
        }
        for number in np.unique(numbers)
    ]
    return float(brier), bins
