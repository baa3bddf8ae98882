import numpy as np
import pytest

from bcibench.core.errors import BcibenchError
from bcibench.models.validation import validation_rows
from tests.support import experiment_of


def split(codes, groups, share=0.2, seed=0):
    return validation_rows(np.asarray(codes), groups, share, np.random.RandomState(seed))


@pytest.mark.parametrize("seed", range(5))
def test_groups_stay_whole(seed):
    groups = np.repeat([f"S{n}" for n in range(10)], 12)
    marked = split(np.arange(120) % 2, groups, seed=seed)
    assert marked.sum() == 24
    assert not set(groups[marked]) & set(groups[~marked])


def test_single_trials_are_drawn_in_class_proportion():
    codes = np.repeat([0, 1], [80, 20])
    assert np.bincount(codes[split(codes, None)]).tolist() == [16, 4]


def test_the_published_split_takes_the_last_trials():
    marked = validation_rows(np.arange(224) % 2, None, 0.125, None)
    assert np.flatnonzero(marked).tolist() == list(range(196, 224))


def test_nothing_is_taken_that_training_cannot_spare():
    assert not split(np.arange(30) % 2, np.repeat([4, 8], 15)).any()
    assert not split(np.repeat(np.arange(5), 6), np.repeat(np.arange(5), 6)).any()
    assert not split(np.arange(30) % 2, None, share=0).any()
    assert split(np.arange(45) % 2, np.repeat([4, 8, 12], 15)).sum() == 15


def test_the_validation_subject_changes_with_the_test_subject():
    chosen = set()
    for held_out in range(12):
        groups = np.repeat(np.delete(np.arange(12), held_out), 4)
        chosen |= set(groups[split(np.arange(44) % 2, groups, share=0.1)])
    assert len(chosen) > 4


def test_groups_of_the_wrong_length_are_refused():
    with pytest.raises(BcibenchError, match="groups has shape"):
        split([0, 1, 0], [1, 2])


@pytest.mark.parametrize("seed", range(4))
def test_published_cnn1d_has_the_sizes_of_table_4_2_and_its_validation_person_rotates(seed):
    def set_aside(evaluation, groups):
        model = experiment_of("model=cnn1d", "feature.mode=published", evaluation).method.pipeline.model
        mask = model.set_params(random_state=seed).set_aside(np.arange(len(groups)) % 2, groups, None)
        return np.flatnonzero(mask).tolist()

    assert set_aside("evaluation=intra_subject", np.arange(224) // 56) == list(range(196, 224))
    across = set_aside("evaluation=inter_subject", np.arange(1120) // 280)
    assert across == list(range(280 * seed + 140, 280 * seed + 280))
