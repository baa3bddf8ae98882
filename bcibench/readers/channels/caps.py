"""BioSemi's labels A1 to H32, which count sockets and only look like 10-05 sites."""

import re
from collections.abc import Collection

from bcibench.dsp.electrodes import cap_channels

_CAP_OF_BANKS = {"A": 32, "AB": 64, "ABCD": 128, "ABCDE": 160, "ABCDEFGH": 256}


def cap_names(names: Collection[str]) -> dict[str, str]:
    """The name of the site that each socket has on BioSemi's own cap; empty if these are not its labels."""
    sockets = {name: found[1] for name in names if (found := re.fullmatch(r"(?:1-)?([A-H]\d\d?)", name))}
    banks = "".join(sorted({socket[0] for socket in sockets.values()}))
    n_sites = _CAP_OF_BANKS.get(banks, 0)
    if not n_sites or len(sockets) < 0.75 * n_sites:
        return {}
    order = [f"{bank}{number}" for bank in banks for number in range(1, 33)]
    site_of = dict(zip(order, cap_channels(n_sites), strict=True))
    return {name: site_of[socket] for name, socket in sockets.items() if socket in site_of}
