"""The scores that the documentation promises."""

import pytest

from tests.support import is_at_chance, summary_of


def test_hypercsp_beats_one_head_of_csp(shared_cache):
    hyper = summary_of("dataset=hyper", "model=hypercsp_svm", shared_cache)
    alone = summary_of("dataset=hyper", "model=csp_svm", "dataset.heads=[0]", shared_cache)
    assert min(subject["n_trials"] for subject in hyper["subjects"].values()) >= 100
    assert hyper["metrics"]["accuracy"] >= max(0.80, alone["metrics"]["accuracy"] + 0.10)


@pytest.mark.parametrize(
    "model",
    [
        "csp_lda",
        "csp_svm",
        "csp_knn",
        "hypercsp_lda",
        "hypercsp_svm",
        "hypercsp_knn",
        "tangent_logreg",
        "chance",
    ],
)
def test_chance_on_noise(model, shared_cache):
    assert is_at_chance(summary_of("dataset=noise", f"model={model}", shared_cache))


# Measured with MOABB 1.7.2; `make benchmark` measures them again beside it.
@pytest.mark.parametrize(
    ("experiment", "model", "moabb"),
    [
        ("moabb_within", "csp_lda", 0.6458),
        ("moabb_within", "csp_svm", 0.6033),
        ("moabb_within", "tangent_logreg", 0.6517),
        ("moabb_cross", "csp_lda", 0.6172),
        ("moabb_cross", "csp_svm", 0.6134),
        ("moabb_cross", "tangent_logreg", 0.7371),
    ],
)
def test_agrees_with_moabb_on_real_recordings(real_data, shared_cache, experiment, model, moabb):
    data = [
        "dataset=physionet_mi",
        f"dataset.path={real_data / 'eegmmidb'}",
        f"dataset.subjects={[*range(1, 13)]}",
    ]
    summary = summary_of(*data, f"experiment={experiment}", f"model={model}", shared_cache)
    assert summary["metrics"]["roc_auc"] == pytest.approx(moabb, abs=0.005)
