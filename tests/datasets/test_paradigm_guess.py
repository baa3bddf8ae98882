import pytest

from bcibench.core.recording import Event
from bcibench.datasets.paradigm_guess import guess_paradigm


def cues(labels, seconds, duration=0.0):
    return [[Event(index * seconds, label, duration) for index, label in enumerate(labels.split() * 10)]]


@pytest.mark.parametrize(
    ("events", "options", "expected"),
    [
        (cues("T1 T2", 8), {}, "imagery"),
        (cues("11 12", 8), {}, "imagery"),
        (cues("769 770", 8), {"named": True}, "imagery"),
        (cues("left right", 30, 20), {}, "imagery"),
        (cues("1 2 2 2 2 2", 0.18), {}, "erp"),
        (cues("Target NonTarget", 4), {}, "erp"),
        (cues("1 2 2 2 2", 2), {}, "erp"),
        (cues("13 17 rest", 6), {"named": True}, "ssvep"),
        (cues("8.57 10", 1), {}, "ssvep"),
        (cues("12Hz 15Hz", 30, 20), {}, "ssvep"),
        (cues("easy hard", 70, 60), {}, "state"),
        ([], {"blocks": True}, "state"),
    ],
)
def test_the_guess(events, options, expected):
    assert guess_paradigm(events, **options).paradigm == expected


def test_two_markers_for_each_trial_are_not_rapid_stimuli():
    events = [Event(8 * trial + lag, name) for trial in range(20) for lag, name in [(0, "a"), (0.5, "b")]]
    assert guess_paradigm([events]).paradigm == "imagery"
