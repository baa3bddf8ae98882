"""Saying so when a study's events plainly belong to another paradigm than the one in use."""

from bcibench.core.errors import warn
from bcibench.core.recording import Event
from bcibench.datasets.paradigm_guess import Guess, guess_paradigm
from bcibench.trials.store import TrialStore


def note_misfit(paradigm: str, store: TrialStore) -> None:
    if store.preprocessing.phases:  # the rows are pieces of trials, and their timing says nothing
        return
    guess = _guess(store)
    # Frequencies and long blocks are hints only to those who have not chosen: either may suit another paradigm.
    is_misfit = paradigm == "imagery" or (guess.paradigm, paradigm) in (("erp", "state"), ("state", "erp"))
    if guess.is_plain and guess.paradigm != paradigm and is_misfit:
        warn(f"This run uses paradigm={paradigm}, but {guess.reason}. Consider paradigm={guess.paradigm}.")


def _guess(store: TrialStore) -> Guess:
    if stated := store.dataset.paradigm():
        return Guess(stated, "the data set's source says otherwise")
    recordings = [
        [Event(onset, label) for onset, label in zip(rows["onset"], rows["label"], strict=True)]
        for _, rows in store.table.groupby(["subject", "session", "run"], sort=False)
    ]
    # Classes that were renamed to numbers can only be frequencies.
    markers = getattr(store.dataset, "events", None)
    named = isinstance(markers, dict) and any(str(key) != str(name) for key, name in markers.items())
    return guess_paradigm(recordings, blocks="window" in store.table, named=named or store.dataset.simulated)
