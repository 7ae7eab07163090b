"""The stripmap beam that would explain echoes which were described as a spotlight's."""

import numpy as np

from bisarcli.correct.doppler.bandwidth import half_power_bandwidth
from bisarcli.correct.doppler.baseband.centring import centred
from bisarcli.correct.doppler.baseband.fit import Baseband
from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.description.schema import Illumination
from bisarcli.geometry.acquisition import Acquisition


def stripmap_advice(found: Centroid) -> str:
    """Return the advice to set every key of a stripmap, with the exposure that the Doppler bandwidth shows.

    The beam is that of the platform under which the centroid drifts least.
    """
    acquisition = found.described.acquisition
    moving = [role for role, track in acquisition.platforms.tracks.items() if not track.fixed]
    fits = {role: _as_a_stripmap(found, role) for role in moving if getattr(acquisition.description, role)}
    role = min(fits, key=lambda role: abs(fits[role].drift))
    fit = fits[role]
    duration_s = half_power_bandwidth(fit.spectrum, fit.prf_hz).value / fit.mean(np.abs(fit.centres.rate_hz_per_s))
    return f"set illumination.mode: stripmap, illumination.beam: {role} and illumination.duration_s: {duration_s:.3g}"


def _as_a_stripmap(found: Centroid, role: str) -> Baseband:
    """Return the same spectra against a beam that is fixed to one platform, and at first fills half of the PRF."""
    spotlight = found.fit
    duration_s = spotlight.prf_hz / 2 / spotlight.mean(np.abs(spotlight.centres.rate_hz_per_s))
    illumination = Illumination.model_validate({"mode": "stripmap", "beam": role, "duration_s": duration_s})
    acquisition = Acquisition(found.described.acquisition.description.changed(illumination=illumination))
    return centred(Baseband(spotlight.spectra, Pointing.described(acquisition, found.described.surface)))
