import pytest

from bcibench.datasets.simulated import Simulated
from tests.support import write_raw


@pytest.fixture(scope="session")
def new_run():
    """Two heads of a run that no decoder in these tests was trained on."""
    dataset = Simulated(trials_per_run=8)
    return dataset.read(dataset.runs()[5])


@pytest.fixture(scope="session")
def new_files(new_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    return [write_raw(head, folder / f"head{number}_raw.fif") for number, head in enumerate(new_run)]
