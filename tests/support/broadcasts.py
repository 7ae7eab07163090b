"""A transmitter that never pauses, and a receiver's two channels, in plain float64 that shares no code with bisar."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import bisarcli

C = 299_792_458.0
FINE = 4  # the transmitted signal's samples in each of the receiver's


def gaussian(random, count):
    return random.standard_normal(2 * count).view(complex) / np.sqrt(2)


def delayed(samples, lag):
    return np.fft.ifft(np.fft.fft(samples) * np.exp(-2j * np.pi * np.fft.fftfreq(len(samples)) * lag))


@dataclass(frozen=True)
class Mast:
    """Levels are in dB over each channel's noise, in one sample. A platform is its position and its velocity."""

    tuned_hz: float = 2.4e9
    rate_hz: float = 2e6
    band_hz: float = 1.5e6
    centre_hz: float = 0.0  # of the band, from the tuner
    count: int = 1 << 18
    signal: str = "noise"  # or ofdm
    carriers: int = 240  # the samples in an OFDM symbol without its guard
    transmitter: tuple = ((-20000, 3000, 300), (0, 0, 0))
    receiver: tuple = ((-2400, 0, 900), (0, 160, 0))
    places: tuple = ((0, 0), (900, 170), (-700, -130))
    scene: tuple | None = ((-1000, 1200), (-250, 250))
    echo_db: float = 0.0
    reference_db: float = 70.0
    leak_db: float | None = 60.0
    multipath: tuple = ()  # of the leak: (lag in samples, dB under it) or (lag, dB, Doppler in Hz)
    leak_gain: Callable | None = None  # of slow time
    late: float = 0.0  # the samples by which the scene channel is later
    phase_deg: float = 0.0  # by which it is ahead
    mixer_hz: float = 0.0
    listed: bool = False
    seed: int = 0

    @property
    def times(self):
        return (np.arange(self.count) - self.count / 2) / self.rate_hz

    @property
    def points(self):
        return np.array([[x, y, 0.0] for x, y in self.places])

    @property
    def amplitude(self):
        return 10 ** (self.echo_db / 20)

    def position(self, role, times):
        start, velocity = np.array(getattr(self, role), float)
        return start + np.asarray(times)[..., None] * velocity

    def delay_on_arrival(self, times, point=None):
        heard = self.position("receiver", times)
        point = heard if point is None else point
        delay = 0.0
        for _ in range(4):
            outward = np.linalg.norm(self.position("transmitter", times - delay) - point, axis=-1)
            delay = (outward + np.linalg.norm(heard - point, axis=-1)) / C
        return delay

    def delay(self, times, points):
        outward = np.linalg.norm(self.position("transmitter", times) - points, axis=-1)
        delay = 0.0
        for _ in range(4):
            delay = (outward + np.linalg.norm(self.position("receiver", times + delay) - points, axis=-1)) / C
        return delay

    @cached_property
    def sent(self):
        """It repeats after the recording's length, and has a power of one."""
        random = np.random.default_rng([self.seed, 1])
        frequencies = np.fft.fftfreq(self.count, 1 / self.rate_hz)
        inside = np.abs(frequencies - self.centre_hz) < self.band_hz / 2
        spectrum = gaussian(random, self.count) if self.signal == "noise" else np.fft.fft(self._ofdm(random))
        padded = np.zeros(FINE * self.count, complex)
        padded[np.rint(frequencies[inside] * self.count / self.rate_hz).astype(int)] = spectrum[inside]
        wave = np.fft.ifft(padded)
        return wave / wave.std()

    def _ofdm(self, random):
        """Every twelfth carrier is a boosted pilot that never changes, and the guard is a quarter of the symbol."""
        size = self.carriers
        symbols = np.exp(0.5j * np.pi * (random.integers(4, size=(self.count // size, size)) + 0.5))
        symbols[:, ::12] = 2 * symbols[0, ::12]
        wave = np.fft.ifft(symbols)
        return np.hstack([wave[:, -size // 4 :], wave]).ravel()[: self.count]

    def heard(self, point=None):
        knots = np.linspace(self.times[0], self.times[-1], 9)
        delay = np.polynomial.Polynomial.fit(knots, self.delay_on_arrival(knots, point), 6)(self.times)
        whole, part = np.divmod(FINE * (np.arange(self.count) - delay * self.rate_hz), 1)
        a, b, c, d = (self.sent.take(whole.astype(int) + step, mode="wrap") for step in (-1, 0, 1, 2))
        cubic = (part + 1) * (part - 2) * ((part - 1) * b - part * c) / 2
        cubic += part * (part - 1) * ((part + 1) * d - (part - 2) * a) / 6
        return cubic * np.exp(-2j * np.pi * (self.tuned_hz * delay % 1))

    @cached_property
    def channels(self):
        """The scene channel and the reference."""
        random = np.random.default_rng([self.seed, 2])
        direct = self.heard()
        scene = self.amplitude * sum((self.heard(point) for point in self.points), np.zeros(self.count))
        if self.leak_db is not None:
            leak = direct.copy()
            for lag, level_db, *doppler_hz in self.multipath:
                turns = random.random() + sum(doppler_hz) * self.times
                leak += 10 ** (-level_db / 20) * np.exp(2j * np.pi * turns) * delayed(direct, lag)
            gain = self.leak_gain(self.times) if self.leak_gain else 1
            scene = scene + 10 ** (self.leak_db / 20) * np.exp(2j) * gain * leak
        scene = (delayed(scene, self.late) if self.late else scene) * np.exp(1j * np.radians(self.phase_deg))
        scene *= np.exp(-2j * np.pi * self.mixer_hz * self.late / self.rate_hz)  # its samples slipped after the mixer
        mixer = np.exp(2j * np.pi * self.mixer_hz * self.times)
        reference = 10 ** (self.reference_db / 20) * direct
        return scene * mixer + gaussian(random, self.count), reference * mixer + gaussian(random, self.count)

    @property
    def geometry(self):
        values = {
            "radar": {"sample_rate_hz": self.rate_hz},
            "recording": {"kind": "stream", "start_s": float(self.times[0]), "tuned_frequency_hz": self.tuned_hz},
        }
        for role in ("transmitter", "receiver"):
            position, velocity = np.array(getattr(self, role), float).tolist()
            values[role] = {"position_m": position, "velocity_mps": velocity}
        if self.scene:
            values["scene"] = {"x_m": [*map(float, self.scene[0])], "y_m": [*map(float, self.scene[1])]}
        if self.listed:
            values["targets"] = [{"position_m": point} for point in self.points.tolist()]
        return values

    def streams(self, channels=None, **sections):
        return [bisarcli.from_array(one, self.geometry | sections) for one in channels or self.channels]

    def correlated(self, channels=None, **options):
        scene, reference = self.streams(channels)
        return bisarcli.correlate_stream(scene, reference_channel=reference, **options)

    def ideal_echoes(self, product):
        """What a pulsed radar would have recorded, with the product's band, pulse times and delays."""
        times, delays = (scale.values for scale in product.scales)
        radar = product.acquisition.description.radar
        echoes = np.zeros(product.data.shape, complex)
        for point in self.points:
            delay = self.delay(times, point)[:, None]
            carrier = np.exp(-2j * np.pi * radar.carrier_frequency_hz * delay)
            echoes += self.amplitude * np.sinc(radar.bandwidth_hz * (delays - delay)) * carrier
        return echoes

    def image(self, product, samples=None, window="rect"):
        """The scene, at about two pixels a cell, from the product or from other samples with its geometry."""
        if samples is not None:
            product = bisarcli.from_array(samples, product)
        return bisarcli.backproject(product, grid=self.grid, window=window).data[...]

    def peaks(self, product):
        """The complex pixel at each target, over what the ideal echoes give there."""
        ideal = bisarcli.from_array(self.ideal_echoes(product), product)
        grids = [f"{x}:{x + 1}:1,{y}:{y + 1}:1" for x, y in self.places]
        ours, theirs = ([bisarcli.backproject(one, grid=grid).data[0, 0] for grid in grids] for one in (product, ideal))
        return np.divide(ours, theirs)

    @property
    def grid(self):
        (x0, x1), (y0, y1) = self.scene or Mast.scene
        ends = self.times[[0, -1], None]
        steps = np.eye(3)[:2]
        slopes = self.delay(ends, steps / 2) - self.delay(ends, -steps / 2)  # [end, axis]
        cells_a_metre = np.abs(slopes.mean(axis=0)) * self.band_hz + np.abs(slopes[1] - slopes[0]) * self.tuned_hz
        dx, dy = np.minimum(0.5 / cells_a_metre, [(x1 - x0) / 8, (y1 - y0) / 8])
        return f"{x0}:{x1}:{dx:.4f},{y0}:{y1}:{dy:.4f}"

    def worst_pixel_db(self, product):
        """The largest error of any pixel of the scene, against a target's amplitude. Nothing is fitted."""
        error = self.image(product, product.data[...] - self.ideal_echoes(product))
        return 20 * np.log10(np.abs(error).max() / self.amplitude)

    @property
    def noise_db(self):
        """The image's noise against a target, with the reference's noise that cancelling the leak brings in."""
        paths = 1 + sum(10 ** (-path[1] / 10) for path in self.multipath)
        brought = 0 if self.leak_db is None else paths * 10 ** ((self.leak_db - self.reference_db) / 10)
        others = len(self.places) * self.amplitude**2 * self.rate_hz / self.band_hz  # the echoes' random sidelobes
        return 10 * np.log10((1 + brought + others) / self.count) - self.echo_db


def random_mast(seed):
    """Either platform moves, or both. The leak is 60 dB over the echoes, and has up to three paths besides."""
    random = np.random.default_rng(seed)
    uniform = random.uniform

    def place(range_m, bearing_deg, height_m):
        return (-range_m * np.cos(np.radians(bearing_deg)), range_m * np.sin(np.radians(bearing_deg)), height_m)

    rate_hz = uniform(1.5e6, 5e6)
    band_hz = rate_hz * uniform(0.5, 0.93)
    tuned_hz = uniform(0.5e9, 3e9)
    cell_m = C / band_hz
    receiver_m = cell_m * uniform(8, 25)
    transmitter_m = receiver_m * uniform(2, 10)
    # Each platform that moves gives an azimuth cell of this length.
    along_m = cell_m * uniform(0.5, 1.5)
    turn_rate = C / tuned_hz / along_m / (Mast.count / rate_hz)
    moves = [(0, 1), (1, 0), (1, 1)][seed % 3]
    headings = uniform(-0.3, 0.3, 2)
    speeds = np.array(moves) * turn_rate * np.array([transmitter_m, receiver_m])
    velocities = [(speed * heading, speed, 0) for speed, heading in zip(speeds, headings, strict=True)]
    halves = np.array([4 * cell_m, 4 * along_m])
    echo_db = uniform(-10, 0)
    return Mast(
        tuned_hz=tuned_hz,
        rate_hz=rate_hz,
        band_hz=band_hz,
        centre_hz=(rate_hz - band_hz) * uniform(-0.3, 0.3) * (seed % 2),
        signal=random.choice(["noise", "ofdm"]),
        carriers=int(random.choice([240, 1200, 2400])),
        transmitter=(place(transmitter_m, uniform(-50, 50), uniform(100, 1000)), velocities[0]),
        receiver=(place(receiver_m, uniform(-20, 20), receiver_m * uniform(0.05, 0.4)), velocities[1]),
        places=((0, 0), *(halves * uniform(0.4, 0.9, (2, 2)) * [[1, -1], [-1, 1]]).tolist()),
        scene=tuple((-half, half) for half in halves),
        echo_db=echo_db,
        leak_db=echo_db + 60,
        reference_db=echo_db + uniform(55, 75),
        multipath=tuple((uniform(0.5, 6), uniform(10, 40)) for _ in range(random.integers(4))),
        late=random.choice([0, uniform(-3, 3), uniform(-300, 300)]),
        mixer_hz=uniform(-3e3, 3e3) * (seed % 4 == 0),
        seed=seed,
    )


def dvbt(random, count, size=2048, guard=1 / 4):
    """DVB-T's layout at 9/8 of its own rate: real, boosted pilots, both scattered and continual, and one at 0 Hz."""
    carriers = size * 213 // 256 + 1
    length = size * 9 // 8
    symbols = gaussian(random, (count // length + 1) * carriers).reshape(-1, carriers)
    pilots = 4 / 3 * random.choice([-1, 1], carriers)
    continual = np.append(3 * random.choice(carriers // 3, carriers // 39, replace=False), carriers // 2)
    symbols[:, continual] = pilots[continual]
    for phase in range(4):
        symbols[phase::4, 3 * phase :: 12] = pilots[3 * phase :: 12]
    wave = np.fft.ifft(np.roll(np.pad(symbols, [(0, 0), (0, length - carriers)]), -(carriers // 2), axis=1))
    wave = np.hstack([wave[:, -round(guard * length) :], wave]).ravel()[:count]
    return wave / wave.std()
