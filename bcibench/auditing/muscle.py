"""Jaw, face and neck muscles: high frequencies at the rim of the cap."""

from bcibench.auditing.artefacts import RIM_HEIGHT, Probe
from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.features.logvar import LogVariance

_LOWEST_HZ = 35
_LOWEST_SFREQ, _HIGHEST_SFREQ = 100, 250
_MAINS_HZ = (50, 60)


def check(audited: AuditedRun) -> Finding:
    sfreq = audited.first_recording.sfreq
    if sfreq < _LOWEST_SFREQ:
        return Finding("skipped", f"Recordings at {sfreq:g} Hz hold too little above {_LOWEST_HZ} Hz.")
    return Probe(
        activity=f"Power above {_LOWEST_HZ} Hz",
        place="at the rim of the cap",
        suspect="muscle tension",
        is_there=lambda site: site[2] < RIM_HEIGHT,
        feature=LogVariance(),
        band=(_LOWEST_HZ, None),
        notch=[mains for mains in _MAINS_HZ if mains < sfreq / 2],
        resample=_HIGHEST_SFREQ if sfreq > _HIGHEST_SFREQ else None,
    ).check(audited)
