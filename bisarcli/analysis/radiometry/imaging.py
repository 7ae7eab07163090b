"""The model of an image's levels, from what its product says of how it was made."""

from itertools import takewhile

from bisarcli.geometry.brightness import Imaging
from bisarcli.geometry.subapertures import Pulses
from bisarcli.product.model import Product

_FOCUSERS = ("backproject", "nlcs", "omegak")


def imaging_of(image: Product) -> Imaging:
    """Return the model of an image's levels, with its windows, its masked pulses and its receive window."""
    acquisition = image.acquisition
    beam_gains = image.arrays.get("beam_gains", 1.0)
    return Imaging(acquisition, Pulses(acquisition, image.pulse_ok, image.azimuth_window, beam_gains), _edge_s(image))


def _edge_s(image: Product) -> float:
    """Return the pulse's length if the receive window is that of raw echoes, and otherwise a compressed pulse's.

    The window of compressed echoes, as they were imported or cropped, says nothing of how much of a chirp was recorded.
    """
    acquisition = image.acquisition
    of_echoes = takewhile(lambda step: step["stage"] not in _FOCUSERS, image.history)
    windowing = [step for step in of_echoes if step["stage"] in ("rangecomp", "crop")]
    if windowing and windowing[-1]["stage"] == "rangecomp":
        dechirped = acquisition.recording.carrier_sent_s is not None or "triangular" in windowing[-1]["settings"]
        if not (dechirped or acquisition.waveform.periodic):
            return acquisition.waveform.chirp.duration_s
    return 1 / acquisition.waveform.bandwidth_hz
