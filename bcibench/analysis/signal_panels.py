"""The figures of `analysis=signals`, for one person or for the mean of all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcibench.analysis.panels import Panel, Plot, ScalpMap, Series, TimeFrequency
from bcibench.analysis.signal_measures import RHYTHMS, Measures
from bcibench.core.frequencies import class_frequencies

_MAX_MAPPED_CLASSES = 4
_CHANGE = "Change of power (%)"
CAPTIONS = {
    "channels": "Channels and spectra\nThe typical size of each channel, and each class's spectrum over the task. "
    "A channel far larger or smaller than its neighbours is suspect, and a peak at 50 or 60 Hz is mains hum.",
    "erd_maps": "ERD/ERS maps\nPower over time and frequency, as a change from {reference}. Blue is a fall "
    "(event-related desynchronisation, ERD) and red a rise (synchronisation, ERS).",
    "scalp_maps": "Scalp maps\nThe power of two rhythms during the task, as a change from {reference}.",
    "evoked": "Evoked waveforms\nEach class's mean waveform, and the scalp at the moment when the classes "
    "differ most.",
    "ssvep_peaks": "SSVEP peaks\nEach class's spectrum over that of the neighbouring frequencies. A class should "
    "peak at its own stimulus frequency, which is dotted, and at its harmonics.",
}


@dataclass(frozen=True)
class SignalPanels:
    """`shown` are the positions of the channels that are drawn one by one."""

    paradigm: str
    classes: Sequence[str]
    channels: Sequence[str]
    shown: Sequence[int]

    def of(self, measures: Measures, faulty: Sequence[str]) -> dict[str, list[Panel]]:
        """By the keys of CAPTIONS."""
        figures = {"channels": self._channels(measures, faulty)}
        if self.paradigm == "erp":
            return figures | {"evoked": self._evoked(measures)}
        if self.paradigm == "ssvep":
            return figures | {"ssvep_peaks": self._peaks(measures)}
        return figures | {"erd_maps": self._maps(measures), "scalp_maps": self._rhythms(measures)}

    def _lines(self, x: np.ndarray, values: np.ndarray) -> list[Series]:
        return [Series(x, y, name, "line") for name, y in zip(self.classes, values, strict=True)]

    def _present(self, measures: Measures) -> list[int]:
        return np.flatnonzero(np.isfinite(measures.spectra[:, 0, 0]))[:_MAX_MAPPED_CLASSES].tolist()

    def _channels(self, measures: Measures, faulty: Sequence[str]) -> list[Panel]:
        names = ", ".join(self.channels[place] for place in self.shown)
        spectra = {"all channels": measures.spectra, names: measures.spectra[:, list(self.shown)]}
        return [
            ScalpMap(
                "Channel amplitude", "Standard deviation (µV)", measures.amplitude, self.channels, faulty
            ),
            *(
                Plot(
                    f"Spectrum, {title}",
                    "Frequency (Hz)",
                    "dB µV²/Hz",
                    self._lines(measures.hz, own.mean(axis=1)),
                )
                for title, own in spectra.items()
            ),
        ]

    def _maps(self, measures: Measures) -> list[Panel]:
        axes = measures.map_hz, measures.map_times
        return [
            TimeFrequency(
                f"{self.classes[c]}, {self.channels[place]}", _CHANGE, own, *axes, _reach(measures.maps)
            )
            for c in self._present(measures)
            for place, own in zip(self.shown, measures.maps[c], strict=False)
        ]

    def _rhythms(self, measures: Measures) -> list[Panel]:
        reach = _reach(measures.rhythms)
        return [
            ScalpMap(
                f"{self.classes[c]}, {rhythm}", _CHANGE, measures.rhythms[c, r], self.channels, reach=reach
            )
            for r, rhythm in enumerate(RHYTHMS)
            for c in self._present(measures)
        ]

    def _evoked(self, measures: Measures) -> list[Panel]:
        present, times = self._present(measures), measures.times
        evoked = measures.evoked[present]
        peak = int((evoked.var(axis=0).mean(axis=0) * (times >= 0)).argmax())
        panels: list[Panel] = [
            Plot(
                self.channels[place],
                "Time from the stimulus (s)",
                "µV",
                self._lines(times, measures.evoked[:, place]),
                x_marks=[0, times[peak]],
            )
            for place in self.shown
        ]
        reach = float(np.abs(evoked[..., peak]).max()) or 1.0
        return panels + [
            ScalpMap(
                f"{self.classes[c]} at {times[peak]:.2f} s", "µV", own[:, peak], self.channels, reach=reach
            )
            for c, own in zip(present, evoked, strict=True)
        ]

    def _peaks(self, measures: Measures) -> list[Panel]:
        from scipy.ndimage import median_filter

        hz, flickers = measures.hz, class_frequencies(self.classes)
        width = 2 * round(2 / (hz[1] - hz[0])) + 1
        above = measures.spectra - median_filter(np.nan_to_num(measures.spectra), (1, 1, width))
        lines = self._lines(hz, above[:, list(self.shown)].mean(axis=1))
        panels: list[Panel] = [
            Plot("Peaks", "Frequency (Hz)", "dB over the neighbours", lines, x_marks=list(flickers.values()))
        ]
        at_flicker = {
            f"{name}, at {flickers[name]:g} Hz": above[c, :, np.abs(hz - flickers[name]).argmin()]
            for c, name in enumerate(self.classes)
            if name in flickers and np.isfinite(above[c]).all()
        }
        reach = max((float(np.abs(own).max()) for own in at_flicker.values()), default=1.0)
        maps = [ScalpMap(title, "dB", own, self.channels, reach=reach) for title, own in at_flicker.items()]
        return [*panels, *maps[:5]]


def _reach(changes: np.ndarray) -> float:
    """In percent. A fall cannot pass 100, and one wild value must not wash out the rest."""
    return float(np.clip(np.nanquantile(np.abs(changes), 0.98), 10, 100))
