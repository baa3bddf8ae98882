from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.decomposition import PCA

from bcibench.analysis.covariate_shift import correlation
from bcibench.core.errors import BcibenchWarning
from bcibench.dsp.bhattacharyya import gaussian_distance
from bcibench.features.csp import CSP
from tests.support import SMALL, experiment_of, findings_of, outcome_of, summary_of

SHIFT = "analysis=covariate_shift"
# People whose task sources lie far apart.
UNALIKE = ("dataset.n_subjects=8", "dataset.n_runs=2", "dataset.private_amplitude=0", "dataset.jitter=0.3")


def test_people_whose_sources_differ_transfer_worse(shared_cache):
    found = findings_of(SHIFT, "dataset=motor", *UNALIKE, "dataset.erd=0.6", shared_cache).metrics
    assert found["between/n_points"] == 56
    assert found["between/shift"] > 2 * found["within/shift"]
    assert found["between/r"] < -0.3
    assert found["between/p"] < 0.05


def test_noise_shows_no_relation(shared_cache):
    found = findings_of(SHIFT, "dataset=noise", "dataset.group_size=1", *UNALIKE, shared_cache).metrics
    assert min(found["within/p"], found["between/p"]) > 0.05


def test_a_fold_equals_the_steps_by_hand_and_its_accuracy_that_of_run(shared_cache):
    settings = ("dataset=motor", *SMALL, shared_cache)
    found = findings_of(SHIFT, *settings, "feature.pca=null")
    _, store = outcome_of(experiment_of(*settings))
    source, target = store.trials("1"), store.trials("2")
    csp = CSP().fit(source.data[:, 0], source.labels)
    pca = PCA(2).fit(csp.transform(source.data[:, 0]))
    train, test = (pca.transform(csp.transform(trials.data[:, 0])) for trials in (source, target))
    by_class = [gaussian_distance(train[source.labels == c], test[target.labels == c]) for c in store.classes]
    pairs = found.tables["shift"].set_index(["source_subject", "subject"])["shift"]
    assert pairs["1", "2"] == pytest.approx(np.mean(by_class))
    assert pairs["1", "2"] != pytest.approx(pairs["2", "1"])
    assert found.metrics["within/accuracy"] == pytest.approx(summary_of(*settings)["metrics"]["accuracy"])
    assert np.isnan(found.metrics["between/r"])


def test_folds_too_small_for_a_shape_are_counted(shared_cache):
    with pytest.warns(BcibenchWarning, match="6 of 8 folds have no shift score"):
        findings_of(SHIFT, "dataset=motor", *SMALL, "analysis.n_dimensions=4", shared_cache)


def test_the_p_of_pairs_counts_people():
    rng, pairs = np.random.default_rng(0), np.array(list(permutations(range(5), 2)))
    ours, naive = [], []
    for _ in range(60):
        # Unrelated, but each depends on who is tested.
        shift, accuracy = rng.standard_normal((2, 5))[:, pairs[:, 1]] + 0.2 * rng.standard_normal((2, 20))
        points = pd.DataFrame(pairs, columns=["source_subject", "subject"]).assign(
            shift=shift, accuracy=accuracy
        )
        ours.append(correlation(points, "shift")[1] < 0.05)
        naive.append(stats.pearsonr(shift, accuracy).pvalue < 0.05)
    assert np.mean(ours) <= 0.12 < 0.25 < np.mean(naive)


def test_real_blocks_have_no_shift_within_subjects(real_data, shared_cache):
    data = "dataset=eegmat", f"dataset.path={real_data / 'eegmat'}", "dataset.subjects=[0,1,2]"
    with pytest.warns(BcibenchWarning, match="No shift within subjects"):
        found = findings_of(SHIFT, *data, "analysis.estimator=histogram", shared_cache)
    assert found.overview[["scope", "n_points"]].to_numpy().tolist() == [["between", 6]]
