"""The ranging codes of navigation satellites, as their interface specifications define them.

The sources are IS-GPS-200 (section 3.3.2.3 and table 3-Ia) for L1 C/A, and IS-GPS-705 (sections 3.3.2.2 and 3.3.2.3,
and table 3-Ia) for L5. Another code that is the sum of two shift registers is one more row of `CODES`.
"""

import functools
import re
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Integers, read_only

_STEPS_A_CHIP = 64  # of a wave's table. Taking the nearest leaves an error of −40 dB, which is like noise


@dataclass(frozen=True)
class Register:
    """A shift register that starts from all ones, and whose output is its last stage."""

    taps: tuple[int, ...]  # the stages that are fed back, counted from 1
    cycle: int  # the chips after which it starts again


@dataclass(frozen=True)
class Code:
    """A family of codes, with one for each satellite: the sum of two registers, of which the second is advanced."""

    name: str
    carrier_hz: float
    chip_rate_hz: float
    length: int  # the chips in a period
    registers: tuple[Register, Register]
    advances: tuple[int, ...]  # of the second register, in chips, from PRN 1 on
    overlay: str  # the bit that is added to each period of a symbol
    has_data: bool = True  # whether each symbol adds a data bit as well; a pilot does not
    partner: "Code | None" = None  # which is sent with it, as strongly and a quarter of a cycle ahead

    @property
    def period_s(self) -> float:
        """The time after which the chips repeat."""
        return self.length / self.chip_rate_hz

    @property
    def prns(self) -> range:
        """The satellites' numbers."""
        return range(1, len(self.advances) + 1)

    @property
    def overlay_signs(self) -> Floats:
        """The sign of each period [period] of a symbol whose data bit is 0."""
        return np.array([1.0 - 2 * int(bit) for bit in self.overlay])

    def chips(self, prn: int) -> Floats:
        """Return one period [chip] of a satellite's code, with +1 for the bit 0 and −1 for the bit 1."""
        first, second = (_output(register) for register in self.registers)
        numbers = np.arange(self.length)
        return 1.0 - 2 * (first[numbers % len(first)] ^ second[(numbers + self.advances[prn - 1]) % len(second)])


# fmt: off
_G2_DELAYS = (
    5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258,
    469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862,
)
_I5_ADVANCES = (
    266, 365, 804, 1138, 1509, 1559, 1756, 2084, 2170, 2303, 2527, 2687, 2930, 3471, 3940, 4132,
    4332, 4924, 5343, 5443, 5641, 5816, 5898, 5918, 5955, 6243, 6345, 6477, 6518, 6875, 7168, 7187,
)
_Q5_ADVANCES = (
    1701, 323, 5292, 2020, 5429, 7136, 1041, 5947, 4315, 148, 535, 1939, 5206, 5910, 3595, 5135,
    6082, 6990, 3546, 1523, 4548, 4484, 1893, 3961, 7106, 5299, 4660, 276, 4389, 3783, 1591, 1601,
)
# fmt: on
_G1_G2 = (Register((3, 10), 1023), Register((2, 3, 6, 8, 9, 10), 1023))
_XA_XB = (Register((9, 10, 12, 13), 8190), Register((1, 3, 4, 6, 7, 8, 12, 13), 8191))

CODES = {
    code.name: code
    for code in (
        Code("gps-l1ca", 1575.42e6, 1.023e6, 1023, _G1_G2, tuple(-delay for delay in _G2_DELAYS), "0" * 20),
        Code("gps-l5i", 1176.45e6, 10.23e6, 10230, _XA_XB, _I5_ADVANCES, "0000110101"),
        Code("gps-l5q", 1176.45e6, 10.23e6, 10230, _XA_XB, _Q5_ADVANCES, "00000100110101001110", has_data=False),
    )
}
CODES["gps-l5"] = replace(CODES["gps-l5q"], name="gps-l5", partner=CODES["gps-l5i"])


def named_code(text: str) -> tuple[Code, int | None]:
    """Return the code and the satellite's number in a name such as ``gps-l1ca:7``. The number may be left out."""
    name, colon, number = (part.strip() for part in text.lower().partition(":"))
    if name not in CODES:
        raise BisarError(f"the code {text!r} is unknown. Give one of {', '.join(CODES)}, as in gps-l1ca:7.")
    code = CODES[name]
    if not colon:
        return code, None
    if not (re.fullmatch("[0-9]{1,4}", number) and int(number) in code.prns):
        raise BisarError(
            f"{name} has no satellite {number!r}. Give its PRN, from 1 to {code.prns[-1]}, as in {name}:7."
        )
    return code, int(number)


class Wave:
    """One satellite's rectangular chips, repeated for ever, as they leave an ideal low-pass filter."""

    def __init__(self, code: Code, prn: int, half_band_hz: float) -> None:
        """Tabulate a period from its harmonics under ``half_band_hz``."""
        harmonics = np.arange(np.ceil(half_band_hz * code.period_s), dtype=int)
        cycles_a_chip = harmonics / code.length
        one_chip = np.sinc(cycles_a_chip) * np.exp(-1j * np.pi * cycles_a_chip)
        spectrum = np.fft.fft(code.chips(prn))[harmonics % code.length] * one_chip
        self._table = (np.fft.irfft(spectrum, _STEPS_A_CHIP * code.length) * _STEPS_A_CHIP).astype(np.float32)

    def __call__(self, chips: Floats) -> Floats:
        """Return the wave [...] at so many ``chips`` from the start of a period, which are within a few periods."""
        return self._table.take(np.rint(chips * _STEPS_A_CHIP).astype(np.intp), mode="wrap")


@functools.cache
def _output(register: Register) -> Integers:
    """Return one cycle [chip] of a register's bits. The last stage's bit is the sum of those so many chips before."""
    bits = [1] * max(register.taps)
    while len(bits) < register.cycle:
        bits.append(sum(bits[-tap] for tap in register.taps) % 2)
    return read_only(np.array(bits))
