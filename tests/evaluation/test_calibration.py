import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss

from bcibench.evaluation.calibration import calibration
from tests.support import SMALL, experiment_of


@pytest.mark.parametrize(
    ("model", "is_given"), [("csp_lda", True), ("csp_svm", False), ("mdm", False), ("cca", False)]
)
def test_only_probabilities_are_judged_as_such(model, is_given):
    data = ("dataset=ssvep", "paradigm=ssvep") if model == "cca" else ("dataset=motor",)
    assert experiment_of(*data, f"model={model}").method.pipeline.gives_probabilities() == is_given


def test_a_run_keeps_its_calibration_and_gives_every_figure_as_vectors_on_request(cli, shared_cache):
    words = "dataset=motor", "model=logreg", "feature=logvar", "figures=all", *SMALL, shared_cache
    result = cli.run(*words)
    assert result.summary["other_metrics"]["brier"] == calibration(result.predictions, ["left", "right"])[0]
    assert not list(result.folder.glob("*.pdf"))
    assert cli.run(*words, "vector_figures=true").folder == result.folder
    drawn = [{file.stem for file in result.folder.glob(f"*.{kind}")} for kind in ("png", "pdf", "svg")]
    assert drawn == [{"confusion_matrix", "subjects", "class_patterns", "reliability"}] * 3


def predictions(classes, n_trials=400):
    rng = np.random.default_rng(0)
    scores = rng.dirichlet(np.ones(len(classes)), n_trials)
    table = pd.DataFrame(scores, columns=[f"score_{name}" for name in classes])
    return table.assign(subject="1", label=[rng.choice(classes, p=row) for row in scores]), scores


@pytest.mark.parametrize("classes", [["a", "b"], ["a", "b", "c"]])
def test_the_brier_score_and_the_bins_are_scikit_learns(classes):
    table, scores = predictions(classes)
    brier, bins = calibration(table, classes)
    if len(classes) == 2:
        is_right, given = table["label"] == "b", scores[:, 1]
        assert brier == pytest.approx(brier_score_loss(is_right, given))
    else:
        is_right, given = table["label"] == np.array(classes)[scores.argmax(axis=1)], scores.max(axis=1)
        assert brier == pytest.approx(
            sum(brier_score_loss(table["label"] == c, table[f"score_{c}"]) for c in classes)
        )
    observed, predicted = calibration_curve(is_right, given, n_bins=10)
    assert [row["observed"] for row in bins] == pytest.approx(observed)
    assert [row["predicted"] for row in bins] == pytest.approx(predicted)
