"""The carrier's estimate: at which frequency of the recorded band the transmitter's carrier lies.

The phase from pulse to pulse gives that finely, but on a steady train only modulo the PRF. The multiple comes from
the first prior that applies, in the order that `estimate_carrier` lists.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.sync.clock import thresholds
from bisarcli.sync.clock.increments import PhaseIncrements
from bisarcli.sync.clock.priors import CarrierPriors, ChirpSlice, Prior
from bisarcli.sync.thresholds import CERTAIN_SIGMAS, CLEAR_SIGMAS, LIKELY_SIGMAS


@dataclass(frozen=True)
class CarrierEstimate:
    """The carrier's frequency from the tuner."""

    hz: float
    settled: bool  # no other frequency fits nearly as well
    from_prior: float = 0.0  # how many of its prior's sigmas it lies from that prior


def estimate_carrier(
    phasors: Complexes, times_s: Floats, priors: CarrierPriors, clock_error: Prior | None
) -> CarrierEstimate:
    """Return the carrier's frequency, from a reference's ``phasors`` [pulse] with the geometry's phase removed.

    ``times_s`` are the arrivals by the receiver's clock. ``clock_error`` is the sampler's relative error, if the PRF's
    drift has given it. Of the priors, the first that applies picks among the frequencies that fit the phases:

    1. The user's rough offset.
    2. The clock's error times the carrier, if a frequency lies there and the pulse's band allows it.
    3. The centre of the pulse's band, if that is sharper than the usual error of a mixer, or contradicts it.
    4. The usual error of a mixer.
    """
    increments = PhaseIncrements.between(phasors, times_s)
    prf_hz = increments.prf_hz
    band = priors.band

    if priors.hint_hz is not None:
        hinted = Prior(priors.described_hz + priors.hint_hz, prf_hz / 4)  # it is right to within half a PRF
        return CarrierEstimate(_likeliest(increments, hinted, priors).hz, settled=True)

    mixer = Prior(priors.described_hz, thresholds.USUAL_MIXER_ERROR * priors.tuned_hz)
    if clock_error is not None:
        carrier_hz = priors.tuned_hz + priors.described_hz
        drift = Prior(priors.described_hz + clock_error.value * carrier_hz, clock_error.sigma * carrier_hz)
        by_drift = _likeliest(increments, drift, priors)
        band_is_no_better = by_drift.settled or band is None or band.sigma > drift.sigma
        if by_drift.from_prior < LIKELY_SIGMAS and priors.band_allows(by_drift.hz, prf_hz) and band_is_no_better:
            return by_drift
        mixer = Prior(drift.value, max(drift.sigma, mixer.sigma))

    if band and (band.sigma < mixer.sigma or not priors.band_allows(mixer.value, prf_hz)):
        by_band = _likeliest(increments, band, priors)
        return CarrierEstimate(by_band.hz, by_band.settled and by_band.from_prior < CLEAR_SIGMAS, by_band.from_prior)
    return _likeliest(increments, mixer, priors)


def _likeliest(increments: PhaseIncrements, prior: Prior, priors: CarrierPriors) -> CarrierEstimate:
    """Return the frequency with the least sum of two χ²: against the phase increments, and against ``prior``."""
    search_hz = 0.0 if increments.steady else priors.search_hz
    candidates_hz, coherence = increments.fitting_frequencies(prior.value, max(search_hz, 3 * increments.prf_hz))
    if coherence.max() < thresholds.LEAST_COHERENCE:
        return CarrierEstimate(prior.value, settled=False)

    sigmas = np.abs(candidates_hz - prior.value) / max(prior.sigma, thresholds.LEAST_PRIOR_SIGMA * increments.prf_hz)
    losses = 1 - coherence
    if priors.chirp_slice:
        losses = without_slice_bias(losses, candidates_hz, sigmas < CERTAIN_SIGMAS, priors.chirp_slice)
    # The least loss is half the variance of an increment's phase, which makes this a χ².
    by_phases = len(increments.gaps_s) * (losses - losses.min()) / max(losses.min(), thresholds.LEAST_LOSS)
    # A prior may be plain wrong, so it cannot outweigh what the phases show.
    by_prior = np.minimum(sigmas**2, thresholds.MOST_PRIOR_CHI2 + np.log1p(sigmas**2))
    chi2 = by_phases + by_prior
    rivals = np.flatnonzero(chi2 <= chi2.min() + thresholds.RIVAL_CHI2)
    # On a steady train only noise makes the phases prefer one rival, so the prior chooses.
    best = rivals[np.argmin(sigmas[rivals] if increments.steady else chi2[rivals])]
    return CarrierEstimate(float(candidates_hz[best]), len(rivals) == 1, float(sigmas[best]))


def without_slice_bias(losses: Floats, candidates_hz: Floats, near_prior: Mask, chirp_slice: ChirpSlice) -> Floats:
    """Return the candidates' losses of coherence, without the advantage that less noise gives those near a slice.

    Intervals are whole ticks of a timer, or change by even steps, so that distant frequencies may fit alike. Those that
    are not ``near_prior`` are ruled out, unless they fit better than their lesser noise explains.
    """
    if not (chirp_slice.jittery and near_prior.any()):
        return losses
    gains = chirp_slice.noise_gain(candidates_hz)
    unbiased = np.where(near_prior, losses / gains, np.inf)
    best = int(unbiased.argmin())
    if unbiased[best] > thresholds.SLICE_NOISE_MARGIN * max(losses.min(), thresholds.LEAST_LOSS):
        return losses
    bands_apart = np.abs(candidates_hz - candidates_hz[best]) / chirp_slice.band_hz
    at_least = unbiased / (1 + thresholds.NOISE_GAIN_ERROR * bands_apart)
    return np.asarray(np.maximum(at_least, unbiased[best]) * gains[best])
