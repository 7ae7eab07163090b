"""The steps that measure the Doppler centroid, in the manual's order."""

from dataclasses import dataclass

from bisarcli.correct.doppler.baseband.centring import centred
from bisarcli.correct.doppler.baseband.fit import Baseband
from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.correct.doppler.heights import Heights
from bisarcli.correct.doppler.multiple.resolve import resolve_multiple
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.spectra import short_time_spectra
from bisarcli.product.model import Product


@dataclass(frozen=True)
class Effort:
    """How much of a recording is read: the most pulses for the spectra, and the most pairs of looks for the walk."""

    pulses: int
    look_pairs: int


THOROUGH = Effort(pulses=16_384, look_pairs=48)  # for `doppler`
QUICK = Effort(pulses=2_048, look_pairs=12)  # for `check`, and the focusers' warning


def estimate_centroid(product: Product, effort: Effort = THOROUGH, heights: Heights | None = None) -> Centroid | None:
    """Measure the Doppler centroid of echoes of any kind that `rangecomp` reads or writes.

    Without ``heights``, the description alone tells of the ground. Return None if the Doppler spectrum is flat. Raise
    ``BisarError`` if the echoes' geometry or size gives no centroid.
    """
    echoes = Echoes.of(product)
    heights = heights or Heights.of(product)
    described = Pointing.described(echoes.product.acquisition, heights.surface)
    spectra = short_time_spectra(echoes, described, effort.pulses)
    predicted = Baseband(spectra, described)
    within_one_prf = centred(predicted)
    fit, coarse = resolve_multiple(within_one_prf, effort.look_pairs)
    if not fit.detected:
        return None
    return Centroid(described, fit.mean(predicted.centres.doppler_hz), fit, coarse, heights)
