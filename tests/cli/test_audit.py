import json
import shutil

import pytest

from bcibench.tracking.mlflow_store import open_client
from tests.support import SMALL

MOTOR = ("dataset=motor", *SMALL, "figures=minimal")


def record_of(cli):
    (file,) = (cli.output_dir / "audits").glob("*/audit.json")
    return json.loads(file.read_text())


def verdicts(cli):
    return {name: found["verdict"] for name, found in record_of(cli)["controls"].items()}


def test_a_sound_run_is_reused_passes_and_reaches_mlflow_once(cli):
    settings = ("dataset=motor", "dataset.n_subjects=1", "dataset.n_runs=3", "dataset.erd=0.8")
    result = cli.run(*settings)
    printed = cli("audit", *settings, "audit.permutations=19", "figures=minimal", mlflow=True)
    assert printed.code == 0, printed.err
    assert len(cli.results()) == 1
    record = record_of(cli)
    assert (record["format_version"], record["run"]) == (1, result.folder.name)
    assert record["key"] == result.summary["provenance"]["key"]
    assert list(verdicts(cli).values()) == ["pass"] * 7 + ["skipped"]
    for name, found in record["controls"].items():
        assert any(line.startswith(name) and found["verdict"] in line for line in printed.out.splitlines())
    assert record["controls"]["permutation"]["p_value"] == 0.05

    client = open_client(cli.output_dir)

    def audits():
        runs = client.search_runs([client.get_experiment_by_name("bcibench").experiment_id])
        return [run for run in runs if "audit" in run.data.tags]

    (logged,) = audits()
    assert logged.data.metrics["audit/noise/score"] == record["controls"]["noise"]["score"]
    assert (logged.data.tags["audit"], logged.data.tags["audited_run"]) == ("pass", result.folder.name)
    assert [item.path for item in client.list_artifacts(logged.info.run_id)] == ["audit.json"]
    client.delete_run(logged.info.run_id)
    (cli.output_dir / "audits" / "cut").mkdir()
    (cli.output_dir / "audits" / "cut" / "audit.json").write_text("{")
    for _ in range(2):
        assert "audit.json is damaged" in cli("sync").err
        assert len(audits()) == 1


def test_published_daot_fails_noise(cli):
    daot = (*MOTOR, "model=daot", "feature.mode=published", "preprocessing.channels=[C3,Cz,C4]")
    assert "allow_leak=true" in cli.error("audit", *daot)
    assert "fails noise" in cli.error("audit", *daot, "allow_leak=true", "audit.controls=noise")
    assert verdicts(cli)["noise"] == "fail"
    assert verdicts(cli)["eyes"] == "skipped"


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("audit.controls=[nosie]", "Did you mean 'noise'?"),
        ("audit.controls=[]", "audit.controls is empty"),
        ("audit.permutations=5", "at least 19"),
        ("audit.budget=0", "audit.budget"),
        ("model=lda,svm", "takes one run"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_runs(cli, setting, words):
    assert words in cli.error("audit", *MOTOR, setting)
    assert not cli.output_dir.exists()


def test_one_real_file_under_two_subject_names_fails_overlap(cli, real_data, tmp_path):
    for name, source in ("a", "S001/S001R04"), ("b", "S002/S002R04"), ("c", "S001/S001R04"):
        shutil.copyfile(real_data / "eegmmidb" / f"{source}.edf", tmp_path / f"{name}.edf")
    files = ("dataset=files", f"dataset.path={tmp_path}", "dataset.pattern={subject}.edf", "figures=minimal")
    settings = ("dataset.events={T1:left,T2:right}", "evaluation=inter_subject", "audit.controls=[overlap]")
    assert "fails overlap" in cli.error("audit", *files, *settings)
    assert record_of(cli)["controls"]["overlap"]["score"] == pytest.approx(2 / 3)


def test_the_eyes_give_real_subjects_away(cli, real_data):
    data = ("dataset=physionet_mi", f"dataset.path={real_data}/eegmmidb", "dataset.subjects=[1,2,3,4,5,6]")
    quick = ("preprocessing.channels=[C3,Cz,C4]", "figures=minimal", "audit.budget=1")
    printed = cli("audit", *data, *quick, "evaluation=inter_subject", "audit.controls=[eyes,order]")
    assert printed.code == 0
    assert (verdicts(cli)["eyes"], verdicts(cli)["order"]) == ("warn", "warn")
    assert record_of(cli)["controls"]["eyes"]["sees_channels"] == []


def test_eegmat_is_refused_within_subject_and_flagged_across(cli, real_data):
    data = ("dataset=eegmat", f"dataset.path={real_data}/eegmat", "dataset.subjects=[0,1]", "figures=minimal")
    assert "one recording" in cli.error("audit", *data, "evaluation=intra_subject")
    assert cli("audit", *data, "audit.controls=order").code == 0
    assert verdicts(cli)["order"] == "warn"
