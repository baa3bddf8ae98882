"""The same signal on both sides of a fold, found by content and never by name."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import fft, sparse

from bcibench.auditing.altered_datasets import audit_code
from bcibench.auditing.audited_run import AuditedRun, Finding, trial_positions
from bcibench.core.cache import Entry
from bcibench.core.digests import digest
from bcibench.core.recording import Recording
from bcibench.preprocessing.continuous import kept_channels
from bcibench.preprocessing.pairing import pair_events
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.store import CachedRun, TrialStore

# Raw signal is hashed in stretches of this many samples. The hash itself picks the one in four that is kept,
# so two copies keep the same ones however they are shifted.
_STRETCH, _KEEP_ONE_IN = 16, 4
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Copies that were rescaled or rounded are found by the phases of their spectra, which neither hum nor drift
# can dominate. With fewer bins, unrelated trials could agree by luck.
_FEWEST_BINS, _SIGNATURE_SIZE, _SAME_COSINE = 16, 64, 0.98
_WIDEST_BAND = (1, 45)
_FEWEST_TO_CLEAN = 3
_BATCH_PAIRS = 1 << 24


def check(audited: AuditedRun) -> Finding:
    """The score is the share of tested trials that have signal in their training set."""
    links = (_shared_samples(audited) + _near_copies(audited) + sparse.eye_array(len(audited.trials))).tocsr()
    is_tested, is_shared = np.zeros((2, len(audited.trials)), bool)
    example = ""
    for train, test in audited.trial_folds:
        found = links[test][:, train].tocoo()
        is_tested[test], is_shared[test[found.row]] = True, True
        if found.nnz and not example:
            example = _explain(
                audited.trials.iloc[test[found.row[0]]], audited.trials.iloc[train[found.col[0]]]
            )
    share = float(is_shared.sum() / is_tested.sum())
    if not example:
        return Finding("pass", "No tested trial shares signal with its training set.", share)
    counts = f"{is_shared.sum():,} of {is_tested.sum():,}"
    return Finding("fail", f"{counts} tested trials share signal with their training set. {example}", share)


def _explain(tested: pd.Series, trained: pd.Series) -> str:
    first, second = (
        f"subject {t['subject']}, session {t['session']}, run {t['run']}" for t in (tested, trained)
    )
    if first != second:
        return f"Signal of {first} is also in {second}. Remove the copy."
    if tested["trial"] == trained["trial"]:
        return "Parts of one trial lie on both sides. Use evaluation.split=auto."
    return (
        f"In {first}, the trials at {tested['onset']:g} s and {trained['onset']:g} s overlap. "
        "Hold out whole runs, or cut trials that do not overlap."
    )


def _shared_samples(audited: AuditedRun) -> sparse.csr_array:
    """(n_trials, n_trials), non-zero where two trials hold an identical stretch of raw samples."""
    tasks = [audited.store.only([subject]) for subject in audited.store.subjects]
    hashes = pd.concat(audited.workers.map(_subject_hashes, tasks), ignore_index=True)
    hashes = hashes[hashes["hash"].duplicated(keep=False)]
    codes, distinct = pd.factorize(hashes["hash"])
    places = trial_positions(audited.trials, hashes), codes
    holds = sparse.csr_array((np.ones(len(codes), bool), places), (len(audited.trials), len(distinct)))
    return holds @ holds.T


def _subject_hashes(store: TrialStore) -> pd.DataFrame:
    """The `subject` and `trial` of each `hash`."""
    found = []
    for cached in store.runs[store.subjects[0]]:
        key = digest("raw hashes", cached.key, audit_code())
        pairs = store.cache.get(key, partial(_run_hashes, store, cached))[0]
        hashes = pd.DataFrame({"onset": pairs[0].view(float), "hash": pairs[1]})
        is_own = (store.table["session"] == cached.run.session) & (store.table["run"] == cached.run.run)
        trials = store.table.loc[is_own, ["subject", "trial", "onset"]].drop_duplicates()
        found.append(trials.merge(hashes, on="onset").drop(columns="onset"))
    return pd.concat(found)


def _run_hashes(store: TrialStore, cached: CachedRun) -> Entry:
    """(2, n_hashes): the bits of an event's time, and a hash from within its epoch in any head."""
    recordings, (start, stop) = store.dataset.load(cached.run), cached.settings.epoch
    paired, found = pair_events(recordings)[0], []
    for head, recording in enumerate(recordings):
        samples, hashes = _stretch_hashes(recording, cached.settings)
        for events in paired:
            span = (0, events[head].duration) if recording.blocks else (start, stop)
            first, last = (round((events[head].onset + edge) * recording.sfreq) for edge in span)
            own = hashes[np.searchsorted(samples, first) : np.searchsorted(samples, last - _STRETCH, "right")]
            found.append([np.full(len(own), float(events[0].time)).view(np.uint64), own])
    return np.hstack(found), {}


def _stretch_hashes(recording: Recording, settings: Preprocessing) -> tuple[np.ndarray, np.ndarray]:
    """The first sample and the hash of each kept stretch. The order of the channels does not matter."""
    of_samples = np.zeros(recording.signal.shape[-1], np.uint64)
    for channel in kept_channels(recording, settings):
        of_samples += _mixed(recording.signal[channel].astype(np.float32).view(np.uint32).astype(np.uint64))
    n_stretches = max(0, len(of_samples) - _STRETCH + 1)
    hashes, n_changes = np.zeros(n_stretches, np.uint64), np.zeros(n_stretches, int)
    for lag in range(_STRETCH):
        hashes = _mixed(hashes + of_samples[lag : lag + n_stretches])
        n_changes += of_samples[lag : lag + n_stretches] != of_samples[max(0, lag - 1) :][:n_stretches]
    # Flat or clipped stretches are alike without being copies.
    samples = np.flatnonzero((hashes % _KEEP_ONE_IN == 0) & (n_changes >= _STRETCH - 2))
    return samples, hashes[samples]


def _mixed(values: np.ndarray) -> np.ndarray:
    values = (values ^ (values >> 17)) * _MIXER
    return values ^ (values >> 32)


def _near_copies(audited: AuditedRun) -> sparse.csr_array:
    """(n_trials, n_trials), non-zero where two trials have the same waveform in some head."""
    store = audited.store
    signatures = np.concatenate(audited.workers.map(_signatures, [store.only([s]) for s in store.subjects]))
    places = trial_positions(audited.trials, store.table).repeat(store.n_heads)
    size, pairs = max(1, _BATCH_PAIRS // len(places)), []
    for start in range(0, len(places), size):
        first, second = np.nonzero(signatures[start : start + size] @ signatures.T > _SAME_COSINE)
        pairs.append([places[first + start], places[second]])
    first, second = np.hstack(pairs)
    return sparse.csr_array((np.ones(len(first), bool), (first, second)), (len(audited.trials),) * 2)


def _signatures(store: TrialStore) -> np.ndarray:
    """A unit vector per row and head of one subject; zeros where there is too little to go by."""
    data = store.trials(store.subjects[0]).data.reshape(-1, len(store.channels), store.n_times)
    low, high = (edge or widest for edge, widest in zip(store.preprocessing.edges, _WIDEST_BAND, strict=True))
    frequencies = fft.rfftfreq(store.n_times, 1 / store.sfreq)
    bins = np.flatnonzero((frequencies >= low) & (frequencies <= high))
    signatures = np.zeros((len(data), _SIGNATURE_SIZE), np.float32)
    if len(bins) < _FEWEST_BINS:
        return signatures
    taper = np.hanning(store.n_times).astype(np.float32)
    shape = 2 * len(bins) * len(store.channels), _SIGNATURE_SIZE
    projection = np.random.default_rng(0).standard_normal(shape, np.float32)
    powers = data.var(axis=-1).sum(axis=-1)
    # A flat trial holds only rounding errors and the filter's ringing, which are alike everywhere.
    for row in np.flatnonzero(powers > 1e-6 * np.median(powers)):
        trial = data[row]
        spectrum = fft.rfft((trial - trial.mean(axis=-1, keepdims=True)) * taper)[:, bins]
        if len(spectrum) >= _FEWEST_TO_CLEAN:  # a stimulator's artefact is one source, alike in every trial
            spectrum = spectrum.astype(complex)
            strongest = np.linalg.eigh((spectrum @ spectrum.conj().T).real)[1][:, -1]
            spectrum -= np.outer(strongest, strongest @ spectrum)
        phases = (spectrum / np.maximum(np.abs(spectrum), 1e-30)).ravel()
        signatures[row] = np.r_[phases.real, phases.imag] @ projection
    return signatures / np.maximum(np.linalg.norm(signatures, axis=1, keepdims=True), 1e-30)
