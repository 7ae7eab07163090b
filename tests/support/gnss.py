"""GPS satellites and a receiver's two channels, in plain float64 that shares no code with bisar."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import signal

import bisarcli
from support.broadcasts import C, Mast, gaussian

# IS-GPS-200, table 3-Ia: the two stages of G2 whose sum makes each satellite's code.
G2_STAGES = {1: (2, 6), 3: (4, 8), 7: (1, 8), 12: (5, 6), 19: (3, 6), 24: (4, 6), 32: (4, 9)}
# IS-GPS-705, table 3-Ia: the first state of XB for I5 and Q5, with stage 13 last.
XB_STATES = {
    1: ("0101011100100", "1001011001100"),
    3: ("0100000001000", "1111000100011"),
    7: ("1010010011111", "1111110000001"),
    12: ("1110011111001", "0101011000101"),
    19: ("1100100011111", "0011001011011"),
    24: ("1100010110100", "0110111110011"),
    32: ("0000010111001", "1001000101010"),
}
FINE = 8  # the transmitted signal's samples in a chip


def states(first, taps, count):
    rows = [[int(bit) for bit in first]]
    for _ in range(count - 1):
        rows.append([sum(rows[-1][tap - 1] for tap in taps) % 2, *rows[-1][:-1]])
    return np.array(rows)


@cache
def l1_chips(prn):
    g1 = states("1" * 10, (3, 10), 1023)
    g2 = states("1" * 10, (2, 3, 6, 8, 9, 10), 1023)
    return 1 - 2 * ((g1[:, 9] + g2[:, np.array(G2_STAGES[prn]) - 1].sum(axis=1)) % 2)


@cache
def l5_chips(prn, part):
    xa = np.resize(states("1" * 13, (9, 10, 12, 13), 8190)[:, 12], 10230)
    return 1 - 2 * (xa ^ states(XB_STATES[prn][part], (1, 3, 4, 6, 7, 8, 12, 13), 10230)[:, 12])


def signs(text):
    return np.array([1 - 2 * int(bit) for bit in text])


@dataclass(frozen=True)
class Sky(Mast):
    """Levels are C/N₀ in dB-Hz, of the code's main lobe. L5 has I5 and Q5, each at that level."""

    code: str = "gps-l1ca"
    prn: int = 7
    tuned_hz: float = 1575.42e6
    rate_hz: float = 2.5e6
    count: int = 600_000
    transmitter: tuple = ((-13e6, 3e6, 16e6), (1200, 2600, -300))
    receiver: tuple = ((-2500, 0, 900), (0, 160, 0))
    places: tuple = ((0, 0), (900, 90), (-700, -70))
    scene: tuple = ((-1000, 1200), (-120, 120))
    reference_db: float = 47.0
    echo_db: float = 48.0
    leak_db: float | None = None
    others: tuple = ()  # satellites in the reference channel: (PRN, dB-Hz, Hz)
    ppm: float = 0.0  # by which the receiver's clock is slow
    shaking: tuple = (0.0, 1.0)  # of the receiver's oscillator: cycles, and how many times a second

    @property
    def carrier_hz(self):
        return 1575.42e6 if self.code == "gps-l1ca" else 1176.45e6

    @property
    def chip_rate_hz(self):
        return 1.023e6 if self.code == "gps-l1ca" else 10.23e6

    @property
    def rms_band(self):
        """Of the part of the main lobe that is recorded, in radians a chip."""
        half = min(1, 0.9 * (self.rate_hz / 2 - abs(self.carrier_hz - self.tuned_hz)) / self.chip_rate_hz)
        cycles = np.linspace(0, half, 100)
        return 2 * np.pi * np.sqrt(np.average(cycles**2, weights=np.sinc(cycles) ** 2))

    @property
    def times(self):
        return (np.arange(self.count) * (1 + self.ppm * 1e-6) - self.count / 2) / self.rate_hz

    @property
    def amplitude(self):
        """Of the codes that are followed, in each echo."""
        return self.level(self.echo_db) * np.sqrt(2 if self.code == "gps-l5" else 1)

    def level(self, db_hz):
        return np.sqrt(10 ** (db_hz / 10) / self.rate_hz)

    def wave(self, prn):
        """It starts 0.12 s before the recording does, less a random part of a symbol."""
        random = np.random.default_rng([self.seed, prn])
        symbols = int(self.count / self.rate_hz / 0.02) + 5
        if self.code == "gps-l1ca":
            chips = np.kron(random.choice([-1, 1], symbols), np.tile(l1_chips(prn), 20))
        else:
            data = np.kron(random.choice([-1, 1], 2 * symbols), np.kron(signs("0000110101"), l5_chips(prn, 0)))
            chips = data - 1j * np.tile(np.kron(signs("00000100110101001110"), l5_chips(prn, 1)), symbols)
        room_hz = self.rate_hz / 2 - abs(self.carrier_hz - self.tuned_hz)
        pulse = signal.firwin(12 * FINE + 1, min(self.chip_rate_hz, 0.9 * room_hz), fs=FINE * self.chip_rate_hz)
        pulse = np.convolve(pulse, np.ones(FINE))
        return signal.upfirdn(pulse / np.sqrt(np.mean(pulse**2) * len(pulse) / FINE), chips, FINE)

    @cached_property
    def sent(self):
        return self.wave(self.prn)

    def _at(self, wave, elapsed_s):
        lead_s = 0.02 + 0.02 * np.random.default_rng(self.seed).random()
        whole, part = np.divmod((elapsed_s + lead_s) * FINE * self.chip_rate_hz, 1)
        return (1 - part) * wave[whole.astype(int)] + part * wave[whole.astype(int) + 1]

    def heard(self, point=None):
        times = self.times
        knots = np.linspace(times[0], times[-1], 9)
        delay = np.polynomial.Polynomial.fit(knots, self.delay_on_arrival(knots, point), 4)(times)
        departures_s = times - delay - (times[0] - self.delay_on_arrival(times[:1]))
        return self._at(self.sent, departures_s) * np.exp(-2j * np.pi * (self.carrier_hz * delay % 1))

    @cached_property
    def mixer(self):
        counted_s = np.arange(self.count) / self.rate_hz
        offset_hz = self.carrier_hz * (1 + self.ppm * 1e-6) - self.tuned_hz + self.mixer_hz
        shaking = self.shaking[0] * np.sin(2 * np.pi * self.shaking[1] * counted_s)
        return np.exp(2j * np.pi * (offset_hz * counted_s + shaking))

    @cached_property
    def direct(self):
        """The direct signal as the receiver hears it, with a power of one."""
        return self.heard() * self.mixer

    @cached_property
    def reference(self):
        reference = self.level(self.reference_db) * self.direct
        elapsed_s = self.times - self.times[0]
        for prn, db_hz, hz in self.others:
            wave = self._at(self.wave(prn), elapsed_s * (1 + hz / self.carrier_hz) + prn * 37e-6)
            reference += self.level(db_hz) * wave * np.exp(2j * np.pi * hz * elapsed_s) * self.mixer
        return reference + gaussian(np.random.default_rng([self.seed, 100]), self.count)

    @cached_property
    def echoes(self):
        return self.level(self.echo_db) * sum(self.heard(point) for point in self.points) * self.mixer

    @cached_property
    def channels(self):
        scene = self.echoes + gaussian(np.random.default_rng([self.seed, 101]), self.count)
        if self.leak_db is not None:
            scene += self.level(self.leak_db) * np.exp(2j) * self.direct
        return scene, self.reference

    @property
    def direct_frequency_hz(self):
        """In the middle of the recording."""
        times = self.times[self.count // 2] + np.array([-1e-3, 1e-3])
        doppler_hz = -self.carrier_hz * np.diff(self.delay_on_arrival(times))[0] / 2e-3
        return (self.carrier_hz + doppler_hz) * (1 + self.ppm * 1e-6) - self.tuned_hz + self.mixer_hz

    def correlated(self, channels=None, **options):
        """With one channel given, that serves as both."""
        scene, *reference = self.streams(channels)
        options |= {"reference_channel": reference[0]} if reference else {}
        return bisarcli.correlate_stream(scene, code=f"{self.code}:{self.prn}", **options)

    def responses(self, product):
        """Each target's complex value, and its peak's place in chips, against an ideal matched filter's."""
        times, delays = (scale.values for scale in product.scales)
        rate_hz = 1 / (delays[1] - delays[0])
        ok = product.arrays["pulse_ok"][...]
        spectra = np.fft.fft(product.data[...][ok], norm="forward")
        frequencies = np.fft.fftfreq(len(delays), 1 / rate_hz)
        band_hz = product.acquisition.description.radar.bandwidth_hz
        shape = np.sinc(frequencies / self.chip_rate_hz) ** 2 * (np.abs(frequencies) < band_hz / 2)
        turns = [
            np.exp(2j * np.pi * (self.carrier_hz * delay + frequencies * (delay - delays[0])))
            for delay in (self.delay(times[ok], point)[:, None] for point in self.points)
        ]
        ideal = self.amplitude * shape / shape.sum() * sum(turns).conj()
        chips = np.linspace(-1, 1, 401)
        shifts = np.exp(2j * np.pi * np.outer(frequencies, chips / self.chip_rate_hz))
        found, wanted = (np.mean(np.array(turns) * one, axis=1) @ shifts for one in (spectra, ideal))
        late_chips = chips[np.abs(found).argmax(axis=1)] - chips[np.abs(wanted).argmax(axis=1)]
        return found[:, 200] / wanted[:, 200], late_chips


def random_sky(seed):
    """Any satellite anywhere in the sky, over a receiver that is fixed or flies, with a poor tuner."""
    random = np.random.default_rng([seed, 7])
    prn, *others = (int(prn) for prn in random.permutation(list(G2_STAGES))[:3])
    code, carrier_hz, chip_rate_hz = (
        ("gps-l5", 1176.45e6, 10.23e6) if seed % 4 == 3 else ("gps-l1ca", 1575.42e6, 1.023e6)
    )
    chip_m = C / chip_rate_hz
    rate_hz = chip_rate_hz * (random.uniform(1.1, 2) if code == "gps-l5" else random.uniform(1.9, 4))
    bearing, elevation = random.uniform(-2, 2), random.uniform(0.5, 1.4)  # so that it never scatters forwards
    towards = np.array([-np.cos(bearing) * np.cos(elevation), np.sin(bearing) * np.cos(elevation), np.sin(elevation)])
    along = np.cross(towards, random.standard_normal(3))
    speed_mps = random.choice([0, random.uniform(5, 200)], p=[0.2, 0.8])
    reference_db = random.uniform(38, 52) if seed % 3 else random.uniform(54, 60)  # one channel will serve as both
    return Sky(
        seed=seed,
        code=code,
        prn=prn,
        rate_hz=rate_hz,
        tuned_hz=carrier_hz + random.uniform(-0.08, 0.08) * rate_hz,
        count=round(rate_hz * (0.1 if code == "gps-l5" else random.uniform(0.15, 0.3))),
        transmitter=(22e6 * towards, 3e3 * along / np.linalg.norm(along) + random.uniform(-800, 800) * towards),
        receiver=((-chip_m * random.uniform(14, 25), 0, chip_m * random.uniform(0.5, 4)), (0, speed_mps, 0)),
        places=tuple(
            (chip_m * (x + random.uniform(-0.5, 0.5)), chip_m * random.uniform(-0.3, 0.3)) for x in (-6, 0, 6)
        ),
        scene=((-7 * chip_m, 7 * chip_m), (-0.4 * chip_m, 0.4 * chip_m)),
        reference_db=reference_db,
        leak_db=random.choice([None, random.uniform(40, 70)]),
        others=tuple((other, random.uniform(38, 52), random.uniform(-4e3, 4e3)) for other in others),
        ppm=random.uniform(-3, 3) * random.choice([1, 10]),
        mixer_hz=random.choice([0, random.uniform(-500, 500)]),
    )
