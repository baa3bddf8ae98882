import os
from pathlib import Path

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session", autouse=True)
def own_user_cache(tmp_path_factory):
    """Keeps the empty MLflow store out of the user's home."""
    folder = tmp_path_factory.mktemp("user_cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield folder


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings."""
    folder = os.environ.get("BCIBENCH_TEST_DATA")
    if not folder:
        pytest.skip("BCIBENCH_TEST_DATA does not name a folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path, capsys):
    """Runs a command in this process, with its own output folder, and returns what it printed."""
    from tests.support import CommandLine

    return CommandLine(tmp_path / "outputs", capsys)


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory):
    """An override that lets tests share preprocessed trials, also between pytest-xdist's workers."""
    own = tmp_path_factory.getbasetemp()
    return f"cache.dir={(own.parent if 'PYTEST_XDIST_WORKER' in os.environ else own) / 'cache'}"
