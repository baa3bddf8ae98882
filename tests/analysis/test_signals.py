from dataclasses import dataclass, replace

import numpy as np

from bcibench.datasets.simulated import Simulated
from tests.support import findings_of

SIGNALS = ("analysis=signals", "dataset.n_subjects=2", "dataset.n_runs=2")


def panels(found, figure):
    return {panel.title: panel for panel in found.figures[figure]}


def test_the_planted_rhythm_falls_opposite_the_hand(shared_cache):
    found = findings_of(
        *SIGNALS, "dataset=motor", "dataset.erd=0.8", "dataset.private_amplitude=0", shared_cache
    )
    maps = panels(found, "scalp_maps")
    for name, site in ("left", "C4"), ("right", "C3"):
        scalp = maps[f"{name}, mu (8-13 Hz)"]
        assert scalp.channels[np.argmin(scalp.values)] == site
    assert {"person_1_1", "person_2_2", "erd_maps", "channels"} < set(found.figures)


def test_each_flicker_peaks_at_its_own_frequency_or_at_twice_that(shared_cache):
    found = findings_of(*SIGNALS, "dataset=ssvep", "paradigm=ssvep", shared_cache)
    lines = [line for line in panels(found, "ssvep_peaks")["Peaks"].series if line.label != "rest"]
    assert lines
    for line in lines:
        assert line.x[np.argmax(line.y)] / float(line.label) in (1, 2)


def test_a_real_target_evokes_a_larger_wave_than_the_other_flashes(real_data, shared_cache):
    study = (
        f"dataset.path={real_data / 'p300-gtec'}",
        "dataset.pattern=S{subject}.mat",
        "dataset.subjects=[1]",
    )
    events = "dataset.events={-1:nontarget,1:target}"
    found = findings_of("analysis=signals", "paradigm=erp", "dataset=files", *study, events, shared_cache)
    waves = {line.label: line for line in found.figures["evoked"][0].series}
    assert np.ptp(waves["target"].y) > 2 * np.ptp(waves["nontarget"].y)


@dataclass(kw_only=True)
class FlatCz(Simulated):
    def read(self, run):
        (head,) = super().read(run)
        is_flat = (np.array(head.channels) == "Cz") & (run.subject == "2")
        return [replace(head, signal=head.signal * ~is_flat[:, None])]


def test_one_page_names_the_flat_channel_of_the_person_who_has_it(cli):
    flat = "dataset=motor", "dataset.private_amplitude=0", f"dataset._target_={__name__}.FlatCz"
    assert cli("analyze", *SIGNALS, *flat, "analysis.max_people=0").code == 0
    (folder,) = (cli.output_dir / "analyses").iterdir()
    assert (folder / "faulty_channels.csv").read_text().count("Cz,flat") == 2
    assert (folder / "people.csv").read_text().splitlines()[1].endswith("none")
    assert (folder / "report.html").read_text().count("<img") == 3
