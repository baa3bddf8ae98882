"""Gaze and blinks: slow activity on the electrodes beside the eyes."""

from dataclasses import replace

import numpy as np

from bcibench.auditing.artefacts import RIM_HEIGHT, Probe
from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import Evidence
from bcibench.auditing.label_shuffles import decode
from bcibench.core.errors import BcibenchError
from bcibench.dsp.covariance import log_power
from bcibench.features.base import Feature
from bcibench.preprocessing.alignment import Alignment

# In head radii towards the nose: F7 and F8 lie at 0.59, FT7 and FT8 at 0.31.
_FRONT = 0.45
_SFREQ = 10
_FEWEST_SAMPLES = 4


class SlowWaves(Feature):
    """The samples, which show where the eyes went after the cue, and their power, which shows blinks."""

    def extract(self, X: np.ndarray) -> np.ndarray:
        return np.hstack([X.reshape(len(X), -1), log_power(X.var(axis=-1))])


def check(audited: AuditedRun) -> Finding:
    """A filter weakens what the eyes do but does not remove it, so the run's own pipeline is tried there too."""
    slow = _slow_waves(audited)
    if "channels" not in slow.details or (own := _own_pipeline(audited, slow.details["channels"])) is None:
        return slow
    sentence = f"The run's own pipeline scores {own.score:.2f} on those electrodes alone"
    sentence += (
        ", so its score may come from the eyes." if own.is_above_chance else ", not clearly above chance."
    )
    return replace(
        slow,
        verdict="warn" if own.is_above_chance else slow.verdict,
        sentence=f"{slow.sentence} {sentence}",
        details=slow.details | {"pipeline_score": own.score, "pipeline_p_value": own.p_value},
    )


def _own_pipeline(audited: AuditedRun, channels: list[str]) -> Evidence | None:
    """None for a pipeline that leaks, or that needs other electrodes."""
    if audited.method.leaks():
        return None
    settings = replace(audited.store.preprocessing, channels=channels, drop_channels=None, reject=None)
    try:
        method = audited.method.without_tuning("preprocessing.channels", "preprocessing.drop_channels")
        return decode(audited, method, audited.open(audited.store.dataset, settings), audited.trials)
    except BcibenchError:
        return None


def _slow_waves(audited: AuditedRun) -> Finding:
    return Probe(
        activity="Activity at 0.1-4 Hz",
        place="beside the eyes",
        suspect="gaze or blinks",
        is_there=lambda site: site[1] > _FRONT and site[2] < RIM_HEIGHT,
        feature=SlowWaves(),
        band=(0.1, 4),
        resample=max(_SFREQ, np.ceil(_FEWEST_SAMPLES * audited.store.sfreq / audited.store.n_times).item()),
        alignment=Alignment(),  # brings people to one scale, without labels
        from_cue=True,
    ).check(audited)
