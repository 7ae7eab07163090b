"""The channel that holds the echoes: its offset from the reference, and the direct signal that leaks into it."""

from dataclasses import dataclass, replace

from bisarcli.runtime.arrays import Mask
from bisarcli.sync import cancelling, channels
from bisarcli.sync.arrivals import Arrivals, Listener, mean_spectrum
from bisarcli.sync.channels import Leakage
from bisarcli.sync.clock import Clock
from bisarcli.sync.references import direct_signal
from bisarcli.sync.shape import SHAPE_PULSES
from bisarcli.sync.steady import Lock
from bisarcli.sync.window import lags_behind_direct_s

_WORTH_CANCELLING = 1e3  # a leak's contrast in the mean of a run of pulses; a weaker one's sidelobes are in the noise


@dataclass(frozen=True)
class Offset:
    """How much later the scene channel is than the reference, and how far ahead in phase."""

    delay_s: float = 0.0
    phase_rad: float = 0.0
    source: str | None = None


@dataclass(frozen=True)
class SceneChannel:
    """The scene channel, and what the reference's pulses say of the direct signal in it."""

    listener: Listener
    lock: Lock
    arrivals: Arrivals
    strong: Mask
    own_channel: bool

    def aligned_and_cancelled(self, clock: Clock, cancel: bool) -> tuple[Listener, Offset, float | None]:
        listener = self.listener
        recorder = self.listener.recorder
        acquisition = recorder.acquisition
        # In one channel the direct signal stays unless a scene says that it is not wanted.
        if not self.own_channel and (
            recorder.switched or not (cancel and self.lock.reference.is_direct and acquisition.description.scene)
        ):
            return listener, Offset(), None
        leakage = channels.find_leakage(listener, clock, self.strong, self.lock.recorder if self.own_channel else None)
        if leakage is None:
            return listener, Offset(), None
        apart = self.own_channel and abs(leakage.lag) > max(4 * leakage.sigma, 0.02 * listener.cell)
        offset = Offset(apart * leakage.lag / clock.rate_hz, 0.0, "the leakage" if self.own_channel else None)
        if not cancel or leakage.contrast < _WORTH_CANCELLING:
            return listener, offset, None
        return self._cancelled(clock, leakage), offset, leakage.pulse_db

    def _cancelled(self, clock: Clock, leakage: Leakage) -> Listener:
        listener = self.listener
        pulse = self.listener.pulse
        acquisition = self.listener.recorder.acquisition
        direct = direct_signal(acquisition)
        positions = clock.positions(direct.delay_s(clock.times_s))
        gains = clock.expected_phasors(direct) * self.arrivals.amplitude * clock.used
        heard = gains != 0
        spectrum = None
        if self.own_channel:
            half = cancelling.wide_half(pulse, positions)
            spectrum = mean_spectrum(self.lock.recorder, positions[heard], gains[heard], half, SHAPE_PULSES)
        free_cells = float(lags_behind_direct_s(acquisition).min()) * pulse.chirp.bandwidth_hz
        leak = cancelling.estimate_leak(listener.recorder, pulse, positions + leakage.lag, gains, spectrum, free_cells)
        return replace(listener, recorder=replace(listener.recorder, leak=leak))
