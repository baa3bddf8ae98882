import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bcibench.analysis.base import Findings
from bcibench.analysis.group_findings import with_groups
from bcibench.analysis.group_statistics import gains, mixed_anova, permutation_test
from bcibench.core.errors import BcibenchError, BcibenchWarning
from benchmarks.simulated_people import write_people
from tests.support import findings_of

GROUPS = np.repeat(["active", "sham"], [6, 5])
PEOPLE = "dataset=motor", "dataset.n_subjects=8", "dataset.n_runs=3", "dataset.trials_per_run=2"


def test_the_anova_equals_pingouins():
    """The expected values are those of `mixed_anova` in Pingouin 0.7.0."""
    table = mixed_anova(np.random.default_rng(0).normal(size=(11, 8)).cumsum(axis=1), GROUPS)
    np.testing.assert_allclose(table["F"], [0.40855713, 0.53400901, 0.17383348], rtol=1e-6)
    np.testing.assert_allclose(table["p"], [0.53862866, 0.80550678, 0.98966907], rtol=1e-6)
    np.testing.assert_allclose(table["p_corrected"][1:], [0.55742789, 0.79342461], rtol=1e-6)


def test_with_two_blocks_the_anova_is_two_one_way_anovas():
    performance, groups = np.random.default_rng(0).normal(size=(12, 2)), np.repeat(list("abc"), [3, 4, 5])
    table = mixed_anova(performance, groups).set_index("effect")
    for effect, values in ("group", performance.sum(axis=1)), ("interaction", gains(performance)):
        expected = stats.f_oneway(*(values[groups == name] for name in "abc"))
        assert table.loc[effect, ["F", "p_corrected"]].tolist() == pytest.approx(list(expected))


def test_the_permutation_test_is_exact():
    assert permutation_test(np.arange(6) / 10, np.repeat(["a", "b"], 3)) == (pytest.approx(2 / 20), 20)
    assert permutation_test(np.arange(6) / 10, np.repeat(["a", "b", "c"], 2)) == (pytest.approx(6 / 90), 90)
    assert permutation_test(np.ones(11), GROUPS) == (1, 462)


def test_three_groups_of_two_are_called_too_few():
    places = pd.MultiIndex.from_product([range(6), range(2)], names=["subject", "block"])
    laps, groups = pd.Series(np.arange(12.0) ** 3, places), pd.Series(list("aabbcc"))
    found = with_groups(Findings(pd.DataFrame()), laps, groups, "time", higher_is_better=True)
    assert "no result could reach" in found.conclusions[-1]


def test_with_many_people_the_drawn_permutations_agree_with_the_t_test():
    values, groups = np.random.default_rng(0).normal(size=60), np.arange(60) % 2
    values += 0.4 * groups
    expected = stats.ttest_ind(values[::2], values[1::2]).pvalue
    assert permutation_test(values, groups)[0] == pytest.approx(expected, abs=0.01)


def test_offsets_of_people_fool_the_pooled_test_and_not_the_permutation_test():
    rng = np.random.default_rng(0)
    laps = (
        rng.normal(size=(1000, 11, 10, 20))
        + 3 * rng.normal(size=(1000, 11, 1, 1))
        - np.arange(10)[:, None] / 3
    )
    assert np.mean([permutation_test(gains(study), GROUPS)[0] < 0.05 for study in laps.mean(-1)]) <= 0.065
    pooled = stats.ranksums(laps[:100, :6].reshape(100, -1), laps[:100, 6:].reshape(100, -1), axis=1)
    assert np.mean(pooled.pvalue < 0.05) > 0.5


@pytest.fixture
def study(tmp_path, shared_cache):
    """Saves a table of lap times, in which the active group gains 8 s and the other 2 s, and gives the overrides."""
    rng = np.random.default_rng(0)
    laps = pd.MultiIndex.from_product([range(1, 9), range(1, 4), range(5)], names=["subject", "run", "lap"])
    laps = laps.to_frame(index=False).assign(Group=lambda t: np.where(t["subject"] % 2, "active", "sham"))
    laps["time"] = rng.normal(100, 0.5, len(laps)) - laps["run"] * np.where(laps["subject"] % 2, 4, 1)

    def overrides(change=lambda table: table):
        change(laps).to_csv(tmp_path / "laps.csv", index=False)
        table = f"analysis.performance_path={tmp_path / 'laps.csv'}", "analysis.performance_column=time"
        learning = "analysis=learning", "analysis.measures=[power]", "analysis.higher_is_better=false"
        return *learning, *table, *PEOPLE, shared_cache

    return overrides


def test_groups_that_learn_differently_are_found(study, cli):
    result = cli.analyze(*study())
    by_group = pd.read_csv(result.folder / "gains.csv").groupby("group")["gain"].mean()
    assert by_group.tolist() == pytest.approx([8, 2], abs=0.5)
    metrics, text = result.summary["metrics"], " ".join(result.summary["conclusions"])
    assert metrics["p_gain"] == pytest.approx(2 / 70)
    assert max(metrics["p_practice"], metrics["p_interaction"]) < 0.001
    assert "The groups learn differently" in text
    assert "pooling all 120 values" in text
    assert "counts laps as if they were people" in text
    assert (result.folder / "groups.png").exists()


def test_incomplete_groups_are_named(study):
    found = findings_of(*study(lambda t: t.assign(Group=np.where(t["subject"] == 1, "a", "b"))))
    assert "No comparison of groups" in found.conclusions[-1]
    with pytest.warns(BcibenchWarning, match="no group: subject 8"):
        found = findings_of(*study(lambda t: t.assign(Group=t["Group"].where(t["subject"] < 8)).iloc[5:]))
    assert "on the 2 of 3 blocks that everyone has" in " ".join(found.conclusions)
    with pytest.raises(BcibenchError, match="in several groups"):
        findings_of(*study(lambda t: t.assign(Group=t["run"])))
    with pytest.raises(BcibenchError, match="group_column is 'arm'"):
        findings_of(*study(), "analysis.group_column=arm")
    assert "anova" not in findings_of(*study(), "analysis.group_column=null").tables


def test_the_participants_table_can_name_the_groups(study, tmp_path):
    words = [word for word in study(lambda t: t.rename(columns={"run": "session"})) if word not in PEOPLE]
    files = write_people(tmp_path / "people", 8, 3)
    found = findings_of(
        *words, "dataset=files", *files, "analysis.group_column=outcome", "analysis.unit=session"
    )
    assert found.tables["gains"]["group"].tolist() == ["good", "poor"] * 4
