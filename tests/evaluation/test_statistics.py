import numpy as np
import pytest
from scipy import stats

from bcibench.evaluation import statistics
from bcibench.evaluation.statistics import corrected, paired_test, rank_test

# Conover, Practical Nonparametric Statistics (1999), p. 375: five brands of lotion sold in seven stores.
LOTION = np.array(
    [
        [5, 4, 7, 10, 12],
        [1, 3, 1, 0, 2],
        [16, 12, 22, 22, 35],
        [5, 4, 3, 5, 4],
        [10, 9, 7, 13, 10],
        [19, 18, 28, 37, 58],
        [10, 7, 6, 8, 7],
    ]
)


@pytest.mark.parametrize("alternative", statistics.ALTERNATIVES)
@pytest.mark.parametrize("n_subjects", [3, 8, 14, 60])
@pytest.mark.parametrize("n_trials", [12, 100_000], ids=["ties", "no ties"])
def test_paired_tests_agree_with_scipy_on_whole_counts(n_subjects, n_trials, alternative):
    first, second = np.random.default_rng(n_subjects).binomial(n_trials, 0.6, (2, n_subjects))
    exact = {"method": stats.PermutationMethod()} if n_subjects < 14 else {}
    signed_rank = paired_test(first / n_trials, second / n_trials, "wilcoxon", alternative)
    assert signed_rank.p == pytest.approx(
        stats.wilcoxon(first, second, alternative=alternative, **exact).pvalue
    )
    student = paired_test(first / n_trials, second / n_trials, "t", alternative)
    assert student.p == pytest.approx(
        stats.ttest_rel(first, second, alternative=alternative).pvalue, abs=1e-6
    )
    ends = stats.ttest_rel(first / n_trials, second / n_trials).confidence_interval()
    assert student.interval == pytest.approx(tuple(ends), abs=1e-8)


def test_a_one_sided_test_keeps_its_side_when_the_mean_points_the_other_way():
    gains = np.array([0.02] * 6 + [-0.20])
    found = {
        side: paired_test(0.6 + gains, np.full(7, 0.6), alternative=side) for side in ("greater", "less")
    }
    assert found["greater"].difference < 0 < found["greater"].rank_biserial
    for side, test in found.items():
        expected = stats.wilcoxon(gains, alternative=side, method=stats.PermutationMethod())
        assert test.p == pytest.approx(expected.pvalue)
    assert found["greater"].p < 0.5 < found["less"].p


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_subjects", [3, 25])
def test_identical_scores_give_a_p_of_one(n_subjects):
    scores = np.linspace(0.5, 0.9, n_subjects)
    for test in statistics.PAIRED_TESTS:
        found = paired_test(scores, scores, test)
        assert (found.p, found.difference, found.cohens_dz, found.ties) == (1, 0, 0, n_subjects)
    for test in statistics.OMNIBUS_TESTS:
        assert rank_test(np.c_[scores, scores, scores], test).p == 1


@pytest.mark.filterwarnings("error")
def test_the_same_gain_for_everyone_is_no_certainty():
    scores = np.array([0.5, 0.6, 0.7])
    found = paired_test(scores + 0.1, scores, "t")
    assert found.p == 0.25
    assert np.isnan(found.cohens_dz)
    assert rank_test(np.c_[scores, scores + 0.1, scores + 0.2], "quade").p == pytest.approx(1 / 36)


def test_effect_sizes_of_a_worked_example():
    found = paired_test(np.array([4.0, 2, -1, 0, 5]), np.zeros(5))
    assert found.cohens_dz == pytest.approx(2 / np.sqrt(6.5))
    assert found.rank_biserial == pytest.approx((9 - 1) / 10)
    assert (found.wins, found.ties, found.losses) == (3, 1, 1)


def test_corrections_of_a_worked_example():
    p = [0.01, 0.04, 0.03, 0.005, 0.6]
    assert corrected(p, "holm") == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])
    assert corrected(p, "bonferroni") == pytest.approx([0.05, 0.2, 0.15, 0.025, 1])
    assert corrected(p, "none") == pytest.approx(p)


def test_five_subjects_cannot_be_significant_two_sided():
    assert statistics.smallest_p(5) == paired_test(np.arange(1.0, 6), np.zeros(5)).p == 0.0625
    assert statistics.subjects_needed(1) == 6
    assert statistics.subjects_needed(1, "greater") == 5
    assert statistics.subjects_needed(10) == 9


def test_quade_matches_the_textbook():
    found = rank_test(LOTION, "quade")
    assert (found.statistic, found.p) == pytest.approx((3.8293, 0.01519), rel=1e-3)
    assert found.degrees == (4, 24)


def test_friedman_matches_scipy_and_ranks_the_highest_first():
    found, expected = rank_test(LOTION / 70), stats.friedmanchisquare(*LOTION.T)
    assert (found.statistic, found.p) == pytest.approx((expected.statistic, expected.pvalue))
    assert found.mean_ranks == pytest.approx(6 - stats.rankdata(LOTION, axis=1).mean(axis=0))


@pytest.mark.parametrize(("n_methods", "q"), [(3, 2.343), (4, 2.569), (10, 3.164)])
def test_the_critical_difference_matches_demsars_table(n_methods, q):
    found = rank_test(np.random.default_rng(0).random((14, n_methods)) + 0.2 * np.arange(n_methods))
    assert found.critical_difference == pytest.approx(q * np.sqrt(n_methods * (n_methods + 1) / 84), rel=1e-3)
    gaps = np.abs(found.mean_ranks[:, None] - found.mean_ranks)
    assert ((found.nemenyi_p < 0.05) == (gaps > found.critical_difference)).all()


def test_alike_joins_methods_within_the_critical_difference():
    found = rank_test(np.tile([0.6, 0.9, 0.8, 0.7], (14, 1)))
    assert found.kendalls_w == pytest.approx(1)
    assert found.alike() == [[1, 2], [2, 3], [3, 0]]
