"""Seeded captures of the kinds that trouble `sync`: bursts, sweeps that hardly pause, and a spoilt reference."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from support.reference import C
from support.scenarios import platform
from support.sdr import Sdr, burst

# Sentinel-1's three interferometric sub-swaths: the PRF, the band and the pulse's length.
SUB_SWATHS = ((1717.129, 56.5e6, 52.4e-6), (1451.627, 48.3e6, 62.0e-6), (1685.817, 42.8e6, 53.4e-6))


def _passing(middle_s, width_s, time):
    return np.sinc((time - middle_s) / width_s)


def random_bursts(seed):
    """Three bursts, each with its own PRF, chirp, level and beam. Half of the receivers hold only a slice."""
    random = np.random.default_rng(seed)
    rate_hz = random.uniform(4e6, 7e6)
    sliced = seed % 2 == 0
    levels_db = random.permutation([0, random.uniform(-6, 0), random.uniform(-16, -6)])
    edges_s = np.array([-0.17, -0.05, 0.05, 0.17]) + random.uniform(-0.01, 0.01, 4)
    gap_s = random.choice([0.0006, 0.011])
    bursts = []
    for start_s, end_s, level_db, (prf_hz, band_hz, pulse_s) in zip(
        edges_s, edges_s[1:], levels_db, random.permutation(SUB_SWATHS), strict=False
    ):
        band_hz *= random.uniform(0.9, 1.1) * (0.5 if sliced else 0.7 * rate_hz / 56.5e6)
        beam = partial(_passing, random.uniform(start_s, end_s), random.uniform(0.12, 0.4))
        down = seed % 5 == 4 and level_db == levels_db[0]
        bursts.append(
            burst(
                start_s + gap_s, end_s, prf_hz * random.uniform(0.97, 1.03), band_hz, pulse_s, level_db, beam, down=down
            )
        )
    return Sdr(
        rate_hz=rate_hz,
        passband_hz=0.85 * rate_hz if sliced else None,
        tuned_hz=random.uniform(-3e6, 3e6) if sliced else random.uniform(-0.03, 0.03) * rate_hz,
        ppm=random.uniform(-15, 15),
        mixer_hz=random.uniform(-5e3, 5e3),
        length_s=0.32,
        direct_db=random.uniform(22, 35),
        leak_db=random.uniform(0, 45),
        noise=0.25,
        bursts=tuple(bursts),
        seed=seed,
    )


def random_sweeps(seed, duty=None):
    """An aircraft's sweeps, which fill 55 % to all of their interval."""
    random = np.random.default_rng(seed)
    rate_hz = random.uniform(2e6, 3e6)
    prf_hz = random.uniform(600, 1500)
    return Sdr(
        carrier_hz=2.45e9,
        rate_hz=rate_hz,
        band_hz=random.uniform(0.4, 0.85) * rate_hz,
        prf_hz=prf_hz,
        pulse_s=(duty or min(random.uniform(0.55, 1.3), 1)) / prf_hz,
        down=random.random() < 0.5,
        ppm=random.uniform(-10, 10),
        length_s=0.12,
        direct_db=random.uniform(5, 30),
        leak_db=random.uniform(0, 40),
        transmitter=platform([-9000, 10, 3000], [0, 250, 0]),
        places=((0, 0), (-780, 280), (790, -330)),
        seed=seed,
    )


def random_reflections(seed):
    """One or two reflections, from 1.3 to 30 cells late, whose phases turn as the satellite passes."""
    random = np.random.default_rng(seed)
    sdr = Sdr(ppm=random.uniform(-10, 10), length_s=0.15, leak_db=random.uniform(0, 40), direct_db=28, seed=seed)
    if seed % 2:
        sdr = replace(sdr, band_hz=12e6, pulse_s=60e-6, passband_hz=3e6)
    cells = random.permutation([random.uniform(1.3, 5), random.uniform(7, 30)])[: random.integers(1, 3)]
    metres_east = 100 * cells / 1.57  # a cell is 100 m of path, and the satellite is 55° above the western horizon
    reflections = tuple(((east, random.uniform(-20, 20), 0), random.uniform(-14, -4)) for east in metres_east)
    return replace(sdr, reflections=reflections)


def synchronised(sdr, channels=None, **description):
    """With the tuning given."""
    return sdr.synchronised(channels, recording={"tuned_frequency_hz": sdr.carrier_hz + sdr.tuned_hz}, **description)


def clipped(sdr, overdrive_db):
    """Its channels, with the reference's I and Q limited."""
    direct, scene = sdr.channels()
    limit = 10 ** ((sdr.direct_db - overdrive_db) / 20)
    return np.clip(direct.copy().view(np.float32), -limit, limit).view(np.complex64), scene


@dataclass(frozen=True, eq=False)
class OverGround(Sdr):
    """It hears thousands of scatterers, whose delays are rounded to a sixteenth of a sample. Their phases are exact."""

    scatterers: np.ndarray = None  # [scatterer, xyz]
    amplitudes: np.ndarray = None

    def received(self):
        samples = super().received()
        sent, (lags, pulse) = self.departures(), self._pulse()
        sent = sent[self.beam(sent) != 0]
        step, start = (1 + 1e-6 * self.ppm) / self.rate_hz, -self.length_s / 2
        delays = (cdist(self.orbit(sent), self.scatterers) + cdist([self.receiver], self.scatterers)) / C
        arrivals = sent[:, None] + delays
        values = self.amplitudes * np.exp(-2j * np.pi * (self.carrier_hz * delays + self.tuned_hz * arrivals))
        firsts = np.floor((arrivals.min(axis=1) + lags[0] - start) / step).astype(int)
        bins = np.rint(16 * ((arrivals - start) / step - firsts[:, None])).astype(int)
        impulses = np.zeros((len(sent), np.ptp(bins) + 1), complex)
        np.add.at(impulses, (np.arange(len(sent))[:, None], bins - bins.min()), values)
        numbers = np.arange(int(bins.max() / 16 + lags[-1] / step))
        shapes = np.interp(step * (numbers - np.arange(bins.min(), bins.max() + 1)[:, None] / 16), lags, pulse, 0, 0)
        numbers = firsts[:, None] + numbers
        inside = (numbers >= 0) & (numbers < samples.shape[1])
        samples[1, numbers[inside]] += (self.beam(sent)[:, None] * (impulses @ shapes))[inside]
        return samples
