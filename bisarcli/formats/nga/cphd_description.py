"""A CPHD channel's geometry, in the acquisition format. The origin is the image area's reference point."""

import json
import logging
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from bisarcli.description.dates import instant
from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, Origin
from bisarcli.description.tables import format_table
from bisarcli.description.track_table import TrackRows
from bisarcli.formats.nga.cphd_dwell import Dwell, ImageArea
from bisarcli.formats.nga.cphd_parameters import VectorParameters
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.in_pulse import centre_rate_mps
from bisarcli.geometry.tracks import SampledTrack
from bisarcli.runtime.arrays import Floats, Mask

log = logging.getLogger(__name__)

# The ProductInfo parameter in which `export` keeps what CPHD has no place for.
OWN_PARAMETER = "bisar"
# Its key that marks a file as following the whole signal model. Those of the first release lack it.
WHOLE_MODEL = "whole_signal_model"
_SWATH_SLACK = 0.01  # of the profile's period: how closely the swath's centre is followed
_MOST_KNOTS = 257
_HARMLESS_CYCLES = 0.003  # at the band's edges, in the image area's worst corner
_NOTICEABLE_CYCLES = 0.05  # a tenth of a range cell


def own_values(xml: Any) -> dict[str, Any]:
    """Return the values that `export` kept in a CPHD's XML. They are empty for a file from other software."""
    return dict(json.loads(xml.findtext(f"{{*}}ProductInfo/{{*}}Parameter[@name='{OWN_PARAMETER}']") or "{}"))


@dataclass(frozen=True)
class CphdChannel:
    """One channel of a CPHD file, from whose XML and per-vector parameters a product's geometry follows."""

    xml: Any
    identifier: str
    parameters: VectorParameters

    @cached_property
    def _origin(self) -> Origin:
        place_m = [float(self.xml.findtext(f"{{*}}SceneCoordinates/{{*}}IARP/{{*}}ECF/{{*}}{axis}")) for axis in "XYZ"]
        latitude_deg, longitude_deg, height_m = ecef_to_geodetic(np.array(place_m)).tolist()
        return Origin(latitude_deg=latitude_deg, longitude_deg=longitude_deg, height_m=height_m)

    @cached_property
    def frame(self) -> LocalFrame:
        """The scene's frame, whose origin is the image area's reference point (IARP)."""
        return LocalFrame(self._origin)

    @cached_property
    def _node(self) -> Any:
        nodes = self.xml.findall("{*}Channel/{*}Parameters")
        return next((node for node in nodes if node.findtext("{*}Identifier") == self.identifier), None)

    @cached_property
    def _area(self) -> ImageArea:
        return ImageArea.of(self.xml, None if own_values(self.xml) else self._node, self.frame)

    @cached_property
    def _times_s(self) -> Floats:
        """Each vector's slow time. Slow time 0 is the collection's middle, unless `export` noted another."""
        sent_s = self.parameters["TxTime"]
        return np.asarray(sent_s - sent_s[0] + own_values(self.xml).get("first_pulse_s", -np.ptp(sent_s) / 2))

    @property
    def _timed(self) -> bool:
        return bool(np.all(np.diff(self._times_s) > 0))

    @cached_property
    def _dwell(self) -> Dwell | None:
        """The exposures, or None if times are lacking or `export` wrote the file with the illumination itself."""
        if own_values(self.xml) or not self._timed:
            return None
        outward_m = np.linalg.norm(self.parameters["TxPos"] - self.parameters["SRPPos"], axis=1)
        reached_s = self.parameters["TxTime"] + outward_m / SPEED_OF_LIGHT_MPS
        return Dwell.of(self.xml, self._node, self._area, self._times_s, reached_s)

    @cached_property
    def pulse_ok(self) -> Mask:
        """A mask [vector] of those that have a signal and valid parameters, and lie within a spotlight's dwell."""
        return self.parameters.usable & (self._dwell.lighting if self._dwell else True)

    @cached_property
    def geometry(self) -> Acquisition:
        """The acquisition, still without the frequencies that ``acquisition`` adds."""
        own = own_values(self.xml)
        sent_s = float(self.parameters["TxTime"][0])
        start, fraction = instant(self.xml.findtext("{*}Global/{*}Timeline/{*}CollectionStart"))
        recording = {
            "kind": "phase_history",
            "phase_reference": "origin",
            "pulses": len(self.parameters),
            "epoch": (start + timedelta(seconds=fraction + sent_s - float(self._times_s[0]))).isoformat(),
            "pulse_times": format_table({"time_s": self._times_s}) if self._timed else None,
        }
        transmitter = TrackRows(self.frame.from_ecef(self.parameters["TxPos"]))
        values = {
            "transmitter": {"track": transmitter.text(), "antenna": own.get("transmitter")},
            "receiver": {"track": self._receiver().text(), "antenna": own.get("receiver")},
            "illumination": self._dwell.illumination if self._dwell else None,
            "recording": recording,
            "origin": self._origin,
            "scene": self._area.scene,
        }
        kept = {key: own[key] for key in ("illumination", "scene", "targets") if own.get(key)}
        return Acquisition(Description.model_validate(values | kept))

    def _receiver(self) -> TrackRows:
        """Return the receiver's track, timed by the arrivals of the SRP's echo, so that it moves as echoes come in."""
        places_m = self.frame.from_ecef(self.parameters["RcvPos"])
        arrivals_s = self._times_s + self.parameters.range_m(self.parameters["SRPPos"]) / SPEED_OF_LIGHT_MPS
        if not (self._timed and np.ptp(places_m, axis=0).any() and np.all(np.diff(arrivals_s) > 0)):
            return TrackRows(places_m)
        earlier_s = np.minimum(self._times_s[:1], 2 * arrivals_s[0] - arrivals_s[1])  # a track must cover every pulse
        earlier_m = SampledTrack(arrivals_s, places_m).position(earlier_s)
        return TrackRows(np.vstack([earlier_m, places_m]), np.concatenate([earlier_s, arrivals_s]))

    @cached_property
    def swath_centres_s(self) -> Floats:
        """The middle [vector] of each vector's saved delays, less the origin's delay."""
        parameters = self.parameters
        return (parameters["TOA1"] + parameters["TOA2"]) / 2 - parameters.delay_beyond_s(self.frame.origin_ecef_m)

    def acquisition(self, frequencies_hz: Floats, stretch: float) -> Acquisition:
        """Return the whole acquisition, on the grid ``frequencies_hz``, which are ``stretch`` times the file's."""
        step_hz = float(np.ptp(frequencies_hz)) / (len(frequencies_hz) - 1)
        acquisition = self.geometry.with_recording(
            samples=len(frequencies_hz),
            first_frequency_hz=float(frequencies_hz[0]),
            frequency_step_hz=step_hz,
            swath_centre=self._swath_knots(_SWATH_SLACK / step_hz),
        )
        description = self._with_motion_in_pulse(acquisition, stretch).description
        return Acquisition(Description.model_validate(description.model_dump()))

    def _swath_knots(self, slack_s: float) -> tuple[tuple[float, float], ...] | None:
        """Return few pairs (slow time, bistatic range) that follow the swath's centre to within ``slack_s``.

        The result is None if the centre stays that near to the origin.
        """
        times_s = self.geometry.timing.pulse_times_s
        centres_s = self.swath_centres_s
        if np.abs(centres_s).max() <= slack_s:
            return None
        count = 2
        while True:
            knots = np.unique(np.linspace(0, len(times_s) - 1, count).astype(int))
            errors_s = np.interp(times_s, times_s[knots], centres_s[knots]) - centres_s
            if count >= _MOST_KNOTS or np.abs(errors_s).max() <= slack_s:
                ranges_m = (SPEED_OF_LIGHT_MPS * centres_s[knots]).round(3)
                return tuple(zip(times_s[knots].tolist(), ranges_m.tolist(), strict=True))
            count = 2 * count - 1

    def _with_motion_in_pulse(self, acquisition: Acquisition, stretch: float) -> Acquisition:
        """Return the acquisition with the chirp that aFRR1 and aFRR2 imply, if they matter in the image area.

        A chirp of the rate K has aFRR2 = 2/cK and aFRR1 = fxC · aFRR2.
        """
        parameters = self.parameters
        waveform = acquisition.waveform
        rims_m = self.frame.to_ecef(self._area.points_m[:: len(self._area.points_m) // 18])
        at_origin_mps = parameters.rate_beyond_mps(self.frame.origin_ecef_m)
        rates_mps = np.max([np.abs(parameters.rate_beyond_mps(point_m) - at_origin_mps) for point_m in rims_m], axis=0)
        edges_hz = np.stack([parameters["FX1"], parameters["FX2"]])
        offsets_hz = edges_hz - parameters.centres_hz
        cycles = rates_mps * offsets_hz * (parameters["aFRR1"] + parameters["aFRR2"] * offsets_hz)
        worst_cycles = np.abs(cycles).max()
        if worst_cycles <= _HARMLESS_CYCLES:
            return acquisition

        centre_hz = float(np.median(parameters.centres_hz))
        frr2 = float(np.median(parameters["aFRR1"] / parameters.centres_hz))
        duration_s = waveform.bandwidth_hz * abs(frr2) * SPEED_OF_LIGHT_MPS / 2
        misfit_cycles = np.abs(cycles - rates_mps * frr2 * edges_hz * (edges_hz - centre_hz)).max()
        described = self._timed and misfit_cycles < worst_cycles and 1 / waveform.bandwidth_hz < duration_s <= 1
        residual_cycles = misfit_cycles if described else worst_cycles
        if residual_cycles > _NOTICEABLE_CYCLES:
            log.warning(
                "aFRR1 and aFRR2 are not those of one chirp at known times, so they are right only at the origin. At "
                "the image area's edge up to %.0f° are left at the ends of the band.",
                360 * residual_cycles,
            )
        if not described:
            return acquisition
        chirped = acquisition.with_radar(pulse_duration_s=duration_s, chirp="up" if frr2 > 0 else "down")
        matched_mps = centre_rate_mps(acquisition)
        beyond_hz = waveform.carrier_hz - stretch * centre_hz - matched_mps / waveform.wavelength_m
        sent_s = beyond_hz / chirped.waveform.chirp.rate_hz_per_s
        return chirped.with_recording(motion_in_pulse=True, matched_rate_mps=matched_mps, carrier_sent_s=sent_s)
