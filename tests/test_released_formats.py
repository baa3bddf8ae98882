"""What a release stored keeps opening. tests/fixtures holds a folder per format, never to be regenerated."""

import shutil
import tarfile
from dataclasses import replace
from importlib import metadata

import pandas as pd
import pytest

import bcibench
from bcibench.datasets.simulated import Simulated
from bcibench.evaluation.summary import summarize
from bcibench.tracking.mlflow_store import open_client
from tests.support import ROOT, write_raw

FIXTURES = ROOT / "tests" / "fixtures"
DECODERS = sorted(FIXTURES.glob("format*/decoders/*"))
CHANNELS = ("FC1", "FC2", "C3", "Cz", "C4", "CP1", "CP2")
COLUMNS = [
    "subject",
    "session",
    "run",
    "trial",
    "onset",
    "fold",
    "label",
    "prediction",
    "score_left",
    "score_right",
]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """The simulated run that each decoder's expected.csv was made from."""
    dataset = Simulated(group_size=1, trials_per_run=4, private_amplitude=0, erd=0.6)
    (run,) = dataset.read(dataset.runs()[5])
    kept = replace(run, signal=run.signal[[run.channels.index(name) for name in CHANNELS]], channels=CHANNELS)
    return write_raw(kept, tmp_path_factory.mktemp("simulated") / "recording.edf")


@pytest.mark.parametrize("folder", DECODERS, ids=lambda folder: f"{folder.parts[-3]}-{folder.name}")
def test_a_decoder_predicts_as_it_did(folder, recording):
    predicted = bcibench.load_decoder(folder).predict(recording)
    expected = pd.read_csv(folder / "expected.csv")
    pd.testing.assert_frame_equal(predicted[expected.columns], expected, check_dtype=False, atol=1e-4)


@pytest.fixture
def stored(cli):
    """A copy of the stored run, with the predictions that its config gives."""
    shutil.copytree(FIXTURES / "format1" / "outputs", cli.output_dir)
    (result,) = cli.results()
    again = cli.run(result.folder / "config.yaml", "rerun=true")
    shutil.copy(again.folder / "predictions.parquet", result.folder)
    shutil.rmtree(again.folder)
    return result


def test_a_result_folder_opens_whole(stored, cli):
    metrics = stored.summary["metrics"]
    assert summarize(stored.predictions, stored.summary["classes"])["metrics"] == pytest.approx(metrics)
    assert f"{metrics['accuracy']:.3f}" in cli("compare", stored.folder).out
    assert (stored.folder / "csp_patterns.png").exists()
    assert "Control experiments" in (cli.output_dir / "report.html").read_text("utf-8")
    assert "Logged 3 runs" in cli("sync").out
    client = open_client(cli.output_dir)
    runs = client.search_runs([client.get_experiment_by_name("bcibench").experiment_id])
    assert metrics["accuracy"] in [run.data.metrics.get("accuracy") for run in runs]


def test_a_stored_config_runs_again(stored, cli):
    again = cli.run(stored.folder / "config.yaml", "rerun=true")
    assert again.folder != stored.folder
    assert list(again.predictions)[: len(COLUMNS)] == COLUMNS
    scores, expected = (pd.read_csv(result.folder / "scores.csv") for result in (again, stored))
    pd.testing.assert_frame_equal(scores[expected.columns], expected, atol=1e-4)


@pytest.fixture(params=["format1", "format1-0f35c85"])
def whole(request, cli):
    """All that a release wrote for a sweep, single runs, an audit, an analysis and a decoder."""
    with tarfile.open(FIXTURES / request.param / "whole_outputs.tar.xz") as archive:
        archive.extractall(cli.output_dir.parent, filter="data")
    return cli.results()


def test_whole_folders_repeat_trial_by_trial_and_compare_with_new_runs(whole, cli):
    assert len(whole) >= 4
    for stored in whole:
        again = cli.run(stored.folder / "config.yaml", f"cache.dir={cli.output_dir / 'cache'}")
        assert again.folder != stored.folder
        pd.testing.assert_frame_equal(
            again.predictions[list(stored.predictions)], stored.predictions, atol=1e-5
        )
        assert again.metrics == pytest.approx(stored.metrics)
        assert again.summary["provenance"]["data_digest"] == stored.summary["provenance"]["data_digest"]
        assert "<table" in stored._repr_html_()
    assert len(bcibench.load_results(cli.output_dir)) == 2 * len(whole)
    first = next(run for run in whole if run.summary["model"] == "svm")
    alike = [run for run in cli.results() if run.config["model"] == first.config["model"]]
    compared = bcibench.compare(
        first, next(run for run in alike if run.folder not in [own.folder for own in whole])
    )
    assert len(compared.sets) == 1


@pytest.mark.skipif(
    tuple(map(int, metadata.version("mlflow").split(".")[:2])) < (3, 18),
    reason="MLflow 3.18 wrote the sample, and no MLflow reads the store of a later one",
)
def test_a_whole_store_opens_and_lacks_nothing(whole, cli, recording):
    client = open_client(cli.output_dir)
    experiments = [client.get_experiment_by_name("bcibench").experiment_id]
    noted = next(run for run in client.search_runs(experiments) if run.data.tags.get("model") == "svm")
    client.set_tag(noted.info.run_id, "mlflow.note.content", "My note.")
    before = {run.info.run_id: run.data for run in client.search_runs(experiments)}
    assert f"Logged 0 runs; MLflow had {len(whole) + 3}" in cli("sync").out
    runs = client.search_runs(experiments)
    for run in runs:
        had = before.pop(run.info.run_id)
        assert run.data.metrics.items() >= had.metrics.items()
        assert run.data.params.items() >= had.params.items()
        assert {key for key in had.tags if run.data.tags[key] != had.tags[key]} <= {
            "folder",
            "mlflow.runName",
            "mlflow.note.content",
        }
        assert client.list_artifacts(run.info.run_id)
    assert not before
    assert sum("score" in run.data.metrics and bool(run.inputs.dataset_inputs) for run in runs) == len(whole)
    assert sum("best_score_optimistic" in run.data.metrics for run in runs) == 1
    description = client.get_run(noted.info.run_id).data.tags["mlflow.note.content"]
    # A description that bcibench wrote and the user replaced stays theirs. The first release wrote none.
    assert description.startswith("My note.\n\nBalanced accuracy") != (
        "bcibench.description" in noted.data.tags
    )
    assert description.startswith("My note.")
    assert {stored.metrics["accuracy"] for stored in whole} <= {
        run.data.metrics.get("accuracy") for run in runs
    }
    assert len(bcibench.load_decoder(cli.output_dir / "decoders" / "motor-csp_svm").predict(recording)) == 4
