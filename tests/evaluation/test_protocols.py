import numpy as np
import pandas as pd
import pytest

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.evaluation import protocols as p
from tests.support import composer, experiment_of


def table(n_subjects=3, n_runs=4, n_trials=10, n_windows=2, label=lambda run, trial: "ab"[trial % 2]):
    return pd.DataFrame(
        {
            "subject": f"s{subject}",
            "session": str(run // 2),
            "run": str(run),
            "trial": run * n_trials + trial,
            "group": run * n_trials + trial,
            "window": window,
            "label": label(run, trial),
        }
        for subject in range(n_subjects)
        for run in range(n_runs)
        for trial in range(n_trials)
        for window in range(n_windows)
    )


def sides(protocol, rows, *columns):
    """Per fold, the distinct values on the training and on the test side."""
    return [
        tuple(
            {tuple(v) if len(v) > 1 else v[0] for v in rows.iloc[s][list(columns)].values}
            for s in (f.train, f.test)
        )
        for f in protocol.folds(rows)
    ]


@pytest.mark.filterwarnings("ignore:The data set has no official split")
@pytest.mark.parametrize("name", composer().choices("evaluation"))
def test_no_protocol_puts_a_trial_on_both_sides_or_hides_its_access(name):
    protocol, rows = experiment_of(f"evaluation={name}").method.protocol, table()
    if name == "inter_dataset":
        rows["subject"] = [f"set{int(subject[-1]) % 2}/{subject}" for subject in rows["subject"]]
    for train, test in sides(protocol, rows, "subject", "trial"):
        assert train
        assert test
        assert not train & test
    sees_subject = any(train & test for train, test in sides(protocol, rows, "subject"))
    assert sees_subject == (protocol.target_access() == "labelled")


def test_whole_runs_are_held_out():
    assert [test for _, test in sides(p.IntraSubject(), table(1), "run")] == [{"0"}, {"1"}, {"2"}, {"3"}]


def test_a_single_run_is_cut_into_contiguous_blocks():
    tests = [test for _, test in sides(p.IntraSubject(), table(1, 1, 280, 1), "trial")]
    assert tests == [set(range(start, start + 56)) for start in range(0, 280, 56)]


def test_shuffling_keeps_groups_together_and_follows_the_seed():
    rows = table(1).assign(group=lambda t: t["trial"] // 2)
    folds = sides(p.IntraSubject(split="shuffled"), rows, "group")
    assert len(folds) == 5
    assert not any(train & test for train, test in folds)
    assert folds != sides(p.IntraSubject(split="shuffled", seed=1), rows, "group")


def test_splitting_rows_is_declared_a_leak():
    protocol = p.IntraSubject(split="rows")
    assert protocol.leaks()
    assert all(train & test for train, test in sides(protocol, table(1), "trial"))


def test_runs_of_one_class_each_are_held_out_in_balanced_sets():
    rows = table(1, 6, label=lambda run, trial: "ab"[run // 3])
    assert [test for _, test in sides(p.IntraSubject(), rows, "run")] == [{"0", "3"}, {"1", "4"}, {"2", "5"}]


def test_a_class_that_equals_its_recording_is_refused_within_subject():
    with pytest.raises(BcibenchError, match=r"one recording.*inter_subject"):
        list(p.IntraSubject().folds(table(1, 2, label=lambda run, trial: "ab"[run])))


def test_pairwise_fits_once_per_source():
    assert sides(p.Pairwise(), table(), "subject")[1] == ({"s1"}, {"s0", "s2"})
    assert len(list(p.Pairwise().folds(table()))) == 3


def test_chronological_trains_on_the_past_only():
    assert sides(p.Chronological(), table(1), "run")[-1] == ({"0", "1", "2"}, {"3"})
    assert sides(p.Chronological(history=1), table(1), "run")[-1] == ({"2"}, {"3"})
    assert sides(p.Chronological(unit="session"), table(1), "session") == [({"0"}, {"1"})]
    assert all(max(train) < min(test) for train, test in sides(p.Chronological(), table(1, 1), "trial"))


def test_sessions_and_mixed_subjects():
    assert sides(p.InterSession(), table(1), "session") == [({"1"}, {"0"}), ({"0"}, {"1"})]
    assert sides(p.MixedSubjects(), table(2), "subject") == [({"s0", "s1"}, {"s0", "s1"})] * 4
    with pytest.raises(BcibenchError, match="two sessions"):
        list(p.InterSession().folds(table(1, 2)))


def test_holdout():
    assert sides(p.Holdout(test_subjects=[2]), table(), "subject") == [({"s0", "s1"}, {"s2"})]
    assert sides(p.Holdout(test_runs=[1, 2]), table(1), "run") == [({"0", "3"}, {"1", "2"})]
    official = table(1).assign(part=lambda t: np.where(t["run"] == "0", "test", "train"))
    assert sides(p.Holdout(), official, "run") == [({"1", "2", "3"}, {"0"})]
    with pytest.warns(BcibenchWarning, match="last run"):
        assert sides(p.Holdout(), table(1), "run")[0][1] == {"3"}
    with pytest.raises(BcibenchError, match="names '9', but there are: 0, 1, 2, 3"):
        list(p.Holdout(test_runs=[9]).folds(table()))


@pytest.mark.parametrize(
    ("protocol", "rows", "unit"),
    [
        (p.InterSubject(), table(), "subject"),
        (p.IntraSubject(), table(1), "run"),
        (p.InterSession(), table(1), "session"),
    ],
)
def test_validation_groups_are_the_protocols_own(protocol, rows, unit):
    assert (protocol.validation_groups(rows) == pd.factorize(rows[unit])[0]).all()
