"""The simulator's shared rhythm, planted into the real EEG of two people who never met."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from bcibench.datasets.base import Run
from bcibench.datasets.simulated import CHANNELS, SFREQ, Simulated
from bcibench.dsp import filters


@dataclass(kw_only=True)
class PlantedPairs(Simulated):
    """Pair n is PhysioNet's subjects 2n - 1 and 2n, in runs 4, 8 and 12. Their own cues play no part.

    Args:
        strength: The rhythm's amplitude at C3 and C4, relative to what the person has there in its band.
    """

    path: str = "data/eegmmidb"
    strength: float = 1.0

    def with_background(
        self, sources: np.ndarray, rng: np.random.Generator, run: Run, head: int
    ) -> np.ndarray:
        name = f"S{2 * int(run.subject) - 1 + head:03}R{4 * int(run.run):02}.edf"
        raw = mne.io.read_raw_edf(next(Path(self.path).rglob(name)), verbose="error")
        mne.datasets.eegbci.standardize(raw)
        ratio = filters.resampling_ratio(raw.info["sfreq"], SFREQ)
        real = filters.resample(raw.get_data(list(CHANNELS), units="uV"), ratio)[:, : sources.shape[-1]]
        hands = [CHANNELS.index("C3"), CHANNELS.index("C4")]
        band = filters.iir_sections(SFREQ, *self.task_band)
        own = filters.filter_both_ways(band, (real - real.mean(axis=0))[hands])
        planted = (sources - sources.mean(axis=0))[hands]
        return real + self.strength * own.std() / planted.std() * sources
