"""Telling that the scene channel and the reference were given in each other's places.

Where the leakage is most of the scene channel, that does no harm and cannot be told: cancelling leaves the same echoes
either way, but for one gain and phase. Where it is not, the echoes come before the direct signal, and are lost.
"""

from bisarcli.correlate import thresholds
from bisarcli.correlate.offset import Leakage
from bisarcli.correlate.reference import Reference
from bisarcli.correlate.spectrum import Spectrum, own_spectrum
from bisarcli.runtime.arrays import Complexes


def looks_swapped(
    scene_stretches: Complexes, rate_hz: float, reference: Reference, spectrum: Spectrum, leakage: Leakage | None
) -> bool:
    """Return whether the channels differ, and the scene's shows a far cleaner signal than the ``spectrum`` does."""
    if reference.band or (leakage and leakage.share > thresholds.HARMLESS_SWAP_SHARE):
        return False
    scene_snr = own_spectrum(scene_stretches, rate_hz).snr or 0
    return scene_snr > thresholds.SWAPPED_SNR_RATIO * max(spectrum.snr or 0, 1)
