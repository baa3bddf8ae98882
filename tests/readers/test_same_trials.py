"""One recording gives the same trials in every format that we can write: whole, split, cropped or with a gap."""

import tempfile
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.planted import CHANNELS, CLASSES, SFREQ, Planted, save, store_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")
N_TRIALS, SECONDS, TRIAL = 5, 23, 3 * SFREQ


class Piece:
    """Seconds `start` to `stop` of a recording, of which the samples in `gap` were lost."""

    def __init__(self, planted, start, stop, gap):
        first, last = start * SFREQ, stop * SFREQ
        self.planted, self.start, self.stop = planted, start, stop
        self.lost = np.isin(np.arange(first, last), gap)
        self.signal = np.where(self.lost, np.nan, planted.signal[:, first:last])
        self.cues = {
            at - first: label
            for at, label in zip(planted.samples, planted.labels, strict=True)
            if first <= at < last
        }

    def raw(self):
        """With the gap as a span marked as bad, which holds whatever the amplifier gave."""
        raw = self.planted.raw().crop(self.start, self.stop - 1 / SFREQ)
        raw.annotations.delete(np.flatnonzero(raw.annotations.onset >= self.stop))
        if self.lost.any():
            raw.annotations.append(
                self.start + self.lost.argmax() / SFREQ, self.lost.sum() / SFREQ, "BAD_loss"
            )
        return raw

    def frame(self):
        frame = pd.DataFrame(self.signal.T, columns=CHANNELS).assign(
            marker=pd.Series(self.cues, dtype=object)
        )
        return frame.assign(time=self.start + np.arange(len(frame)) / SFREQ)

    def arrays(self, first_sample):
        events = {
            "pos": np.array(list(self.cues), int) + first_sample,
            "y": np.array(list(self.cues.values())),
        }
        return {"data": self.signal, "fs": SFREQ, "channels": CHANNELS, **events}


def write_with_nan(piece, path):
    raw = piece.planted.raw()
    raw[:, piece.start * SFREQ : piece.stop * SFREQ] = piece.signal * 1e-6
    save(raw.crop(piece.start, piece.stop - 1 / SFREQ), path)


def write_in_parts(piece, path):
    piece.raw().save(path, split_size=2**20 + 30_000, verbose="error")


def write_spliced(piece, path):
    """The lost samples are cut out, and a boundary marks the place."""
    kept = np.flatnonzero(~piece.lost)
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    raw = mne.io.RawArray(piece.signal[:, kept] * 1e-6, info, verbose="error")
    marks = [(np.searchsorted(kept, at), label) for at, label in piece.cues.items() if at in kept]
    marks += [(piece.lost.argmax(), "boundary")] * int(piece.lost.any())
    onsets, names = [at / SFREQ for at, _ in marks], [name for _, name in marks]
    save(raw.set_annotations(mne.Annotations(onsets, 0, names), emit_warning=False), path)


def write_with_events_table(piece, path):
    piece.frame().drop(columns=["marker", "time"]).to_csv(path, index=False, na_rep="NaN")
    pd.Series(piece.cues, name="label").rename_axis("sample").to_csv(
        path.with_name(f"{path.stem}_events.csv")
    )


def write_workbook(piece, path):
    book, frame = openpyxl.Workbook(write_only=True), piece.frame()[~piece.lost]
    sheet = book.create_sheet()
    for row in [list(frame), *frame.fillna("").to_numpy().tolist()]:
        sheet.append(row)
    book.save(path)


WRITERS = {
    **dict.fromkeys(
        [".edf", ".bdf", ".vhdr", ".set", "_raw.fif"], lambda piece, path: save(piece.raw(), path)
    ),
    "_nan_raw.fif": write_with_nan,
    "_parts_raw.fif": write_in_parts,
    "_spliced.set": write_spliced,
    ".csv": lambda piece, path: piece.frame().to_csv(path, index=False),
    "_gap.tsv": lambda piece, path: piece.frame()[~piece.lost].to_csv(path, sep="\t", index=False),
    "_bare.csv": write_with_events_table,
    "_rows.csv": lambda piece, path: piece.frame().T.to_csv(path, header=False),
    ".xlsx": write_workbook,
    ".mat": lambda piece, path: scipy.io.savemat(path, piece.arrays(1)),
    ".npz": lambda piece, path: np.savez(path, **piece.arrays(0)),
}


@st.composite
def fates(draw):
    """The seconds at which the files start and stop, and the samples that were lost."""
    start, stop = draw(st.integers(0, 6)), draw(st.integers(SECONDS - 6, SECONDS))
    split = draw(st.lists(st.integers(11, 14), max_size=1))
    gap_start = draw(st.integers(start * SFREQ + 10, 10 * SFREQ - 10))
    gap = range(gap_start, gap_start + draw(st.just(0) | st.integers(8, 100)))
    return [start, *split, stop], gap


@pytest.mark.parametrize("ending", WRITERS)
@settings(derandomize=True, database=None, deadline=None, max_examples=5)
@given(seed=st.integers(0, 9), fate=fates())
def test_every_format_gives_the_trials_that_lie_whole_in_it(ending, seed, fate):
    planted, (edges, gap) = Planted(seed, N_TRIALS), fate
    spans = list(pairwise(edges))
    whole = [
        any(start * SFREQ <= at <= stop * SFREQ - TRIAL for start, stop in spans)
        and not set(gap) & set(range(at, at + TRIAL))
        for at in planted.samples
    ]
    with tempfile.TemporaryDirectory() as folder:
        for number, span in enumerate(spans):
            WRITERS[ending](Piece(planted, *span, gap), Path(folder) / f"r{number}{ending}")
        trials = store_of(Path(folder), sfreq=SFREQ).trials("1")
    assert set(trials.table["label"]) <= set(CLASSES)
    assert list(trials.table["label"]) == list(np.array(planted.labels)[whole])
    np.testing.assert_allclose(trials.data[:, 0], planted.epochs()[whole], atol=0.02)
