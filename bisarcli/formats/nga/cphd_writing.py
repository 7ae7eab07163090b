"""Echoes to CPHD 1.1.0, in the FX domain, referred to the scene's origin."""

import json
import logging
import math
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import fast_length, wrapped_columns
from bisarcli.formats.nga.collection import Collection, receiver_stretch
from bisarcli.formats.nga.cphd_description import OWN_PARAMETER, WHOLE_MODEL
from bisarcli.formats.nga.cphd_dwell import fitted_polynomial
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import default_grid
from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.geometry.surface import Surface
from bisarcli.kernels.phase import rotate
from bisarcli.prepare.in_pulse import stop_and_go
from bisarcli.prepare.rangecomp import rangecomp
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.product.screening import screened, usable_rows
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats
from bisarcli.runtime.extras import extra
from bisarcli.runtime.resources import require_memory

log = logging.getLogger(__name__)

_NAMESPACE = "http://api.nsgreg.nga.mil/schema/cphd/1.1.0"
_OVERSAMPLING = 1.25  # the standard wants 1.2
_PROBES = 49  # along each side of the image area, for the dwell times
_PVP_TYPE = np.dtype(
    [
        ("TxTime", "f8"),
        ("TxPos", "f8", (3,)),
        ("TxVel", "f8", (3,)),
        ("RcvTime", "f8"),
        ("RcvPos", "f8", (3,)),
        ("RcvVel", "f8", (3,)),
        ("SRPPos", "f8", (3,)),
        ("aFDOP", "f8"),
        ("aFRR1", "f8"),
        ("aFRR2", "f8"),
        ("FX1", "f8"),
        ("FX2", "f8"),
        ("TOA1", "f8"),
        ("TOA2", "f8"),
        ("TDTropoSRP", "f8"),
        ("SC0", "f8"),
        ("SCSS", "f8"),
        ("SIGNAL", "i8"),
    ]
)


def write_cphd(product: Product, file: IO[bytes]) -> None:
    """Write echoes as a CPHD of one channel. They are range-compressed first, unless they are already."""
    cphd = extra("sarkit.cphd", "nga")
    product = product.expect("export to CPHD", "raw", "dechirped", "phase_history", "compressed")
    collection = Collection.of(product.acquisition)
    product = stop_and_go(screened(product) if product.kind == "compressed" else rangecomp(product).ready())
    collection = replace(collection, acquisition=product.acquisition)  # a sweep's sampled part has its own carrier
    spectra = _FxSignal.of(product)
    require_memory(2 * len(spectra.bins) * product.data.shape[0] * SAMPLE_BYTES, "this CPHD", "Export fewer pulses.")
    pvps = _pvps(collection, spectra, product)
    xml = _xml(cphd, collection, pvps, len(spectra.bins), product.acquisition)
    signal = Deferred.by_rows((len(pvps), len(spectra.bins)), spectra, "export", spectra.length * SAMPLE_BYTES).array
    with cphd.Writer(file, cphd.Metadata(xmltree=xml)) as writer:
        writer.write_signal("1", signal)
        writer.write_pvp("1", pvps)


@dataclass(frozen=True)
class _FxSignal:
    """The signal array of compressed echoes: the ``bins`` of an FFT of ``length``, referred to the origin."""

    product: Product
    length: int
    bins: range
    origin_s: Floats  # the origin's delay, less each pulse's reference
    swath_s: Floats  # [pulse, (first, last)], beyond the origin's delay

    @classmethod
    def of(cls, product: Product) -> "_FxSignal":
        acquisition = product.acquisition
        count = product.acquisition.timing.samples
        rate_hz = acquisition.timing.sample_rate_hz
        band_hz = acquisition.waveform.bandwidth_hz
        origin_m = acquisition.platforms.stations.range_m(ORIGIN) - acquisition.reference_ranges_m
        origin_s = origin_m / SPEED_OF_LIGHT_MPS
        if acquisition.waveform.periodic:
            tones = len(acquisition.waveform.frequencies_hz)
            half_s = count / rate_hz / 2 / _OVERSAMPLING
            centres_s = acquisition.swath_centre_m(acquisition.timing.pulse_times_s) / SPEED_OF_LIGHT_MPS
            swaths_s = centres_s[:, None] + np.array([-half_s, half_s])
            return cls(product, count, range(-(tones // 2), tones - tones // 2), origin_s, swaths_s)
        first_s = acquisition.timing.first_delay_s - origin_s
        swath_s = float(first_s.min()), float(first_s.max()) + count / rate_hz
        length = fast_length(_OVERSAMPLING * (swath_s[1] - swath_s[0]) * rate_hz)
        # A chirp's skirts are kept, until what lies beyond is 47 dB down.
        duration_s = acquisition.description.radar.pulse_duration_s
        skirt = 0.0  # as a share of the band, on each side
        if duration_s and acquisition.waveform.range_window.flat:
            skirt = (21 / (duration_s * band_hz) ** 2) ** (1 / 3)
        half = min(math.ceil((0.5 + skirt) * band_hz / rate_hz * length), (length - 1) // 2)
        return cls(product, length, range(-half, half + 1), origin_s, np.tile(swath_s, (len(origin_s), 1)))

    @property
    def offsets_hz(self) -> Floats:
        """The frequency of each bin, from the carrier."""
        return np.array(self.bins, np.float64) * self.product.acquisition.timing.sample_rate_hz / self.length

    def __call__(self, region: Region) -> Complexes:
        acquisition = self.product.acquisition
        (rows,) = region
        lines = scipy.fft.fft(usable_rows(self.product.data, self.product.pulse_ok, rows), self.length)
        spectra = wrapped_columns(lines, self.bins)
        delays_s = np.column_stack([self.origin_s[rows] - acquisition.timing.first_delay_s, self.origin_s[rows]])
        rotate(
            spectra,
            delays_s,
            np.column_stack([self.offsets_hz, np.full(len(self.bins), acquisition.waveform.carrier_hz)]),
        )
        return spectra * np.float32(len(self.bins) / self.length)


def _pvps(collection: Collection, spectra: _FxSignal, product: Product) -> Any:
    """Return the per-vector parameters [pulse], as an array of ``_PVP_TYPE``."""
    acquisition = collection.acquisition
    frame = collection.frame
    stations = acquisition.platforms.stations
    times_s = acquisition.timing.pulse_times_s
    range_m = stations.range_m(ORIGIN)
    arrivals_s = times_s + range_m / SPEED_OF_LIGHT_MPS
    pvps = np.zeros(acquisition.timing.pulses, _PVP_TYPE)
    ends = (
        ("Tx", "transmitter", times_s, stations.transmitter_m),
        ("Rcv", "receiver", arrivals_s, stations.receiver_m(range_m)),
    )
    for end, role, when_s, position_m in ends:
        velocity = acquisition.platforms.tracks[role].velocity(when_s)
        pvps[f"{end}Time"] = when_s - collection.start_s
        pvps[f"{end}Pos"] = frame.to_ecef(position_m)
        pvps[f"{end}Vel"] = velocity @ frame.axes
    pvps["SRPPos"] = frame.origin_ecef_m
    pvps["SIGNAL"] = product.pulse_ok
    # Nothing moves within these pulses, so aFDOP, aFRR1 and aFRR2 stay zero. The signal model has the receiver move on
    # while the echoes arrive. If the product's stands still, as with one row a pulse, the frequencies make up for that.
    receding_mps = np.sum(pvps["RcvVel"] * unit(pvps["RcvPos"] - pvps["SRPPos"]), axis=1)
    stretch = receiver_stretch(acquisition) * (1 - receding_mps / SPEED_OF_LIGHT_MPS)
    stretch = np.where(np.abs(stretch - 1) < 1e-12, 1, stretch)
    offsets_hz = spectra.offsets_hz
    pvps["SC0"] = pvps["FX1"] = stretch * (acquisition.waveform.carrier_hz + offsets_hz[0])
    pvps["FX2"] = stretch * (acquisition.waveform.carrier_hz + offsets_hz[-1])
    pvps["SCSS"] = stretch * (offsets_hz[1] - offsets_hz[0])
    pvps["TOA1"], pvps["TOA2"] = spectra.swath_s.T
    return pvps


def _xml(cphd: Any, collection: Collection, pvps: Any, samples: int, acquisition: Acquisition) -> Any:
    """Return the file's XML tree, for a channel with these PVPs and ``samples`` in each vector."""
    root = extra("lxml.etree", "nga").Element(f"{{{_NAMESPACE}}}CPHD", nsmap={None: _NAMESPACE})
    xml = cphd.ElementWrapper(root)
    low_hz = pvps["FX1"].min()
    high_hz = pvps["FX2"].max()
    toa_s = (pvps["TOA1"].min(), pvps["TOA2"].max())
    band_fixed = bool(np.ptp(pvps["FX1"]) == 0)
    swath_fixed = bool(np.ptp(pvps["TOA1"]) == 0)
    scene, points_m = _scene(collection)
    reference = int(np.flatnonzero(pvps["SIGNAL"])[pvps["SIGNAL"].sum() // 2])
    channel = {
        "Identifier": "1",
        "RefVectorIndex": reference,
        "FXFixed": band_fixed,
        "TOAFixed": swath_fixed,
        "SRPFixed": True,
        "SignalNormal": bool(pvps["SIGNAL"].all()),
        "Polarization": {"TxPol": "UNSPECIFIED", "RcvPol": "UNSPECIFIED"},
        "FxC": (low_hz + high_hz) / 2,
        "FxBW": high_hz - low_hz,
        "TOASaved": toa_s[1] - toa_s[0],
        "DwellTimes": {"CODId": "1", "DwellId": "1"},
    }
    if (polygon_m := _whole_exposures(acquisition, points_m)) is not None:
        channel["ImageArea"] = {"X1Y1": polygon_m.min(axis=0), "X2Y2": polygon_m.max(axis=0), "Polygon": polygon_m}
        points_m = _within(polygon_m, points_m)
    size = {"NumVectors": len(pvps), "NumSamples": samples, "SignalArrayByteOffset": 0, "PVPArrayByteOffset": 0}
    xml["CollectionID"] = collection.identity() | {"ReleaseInfo": "UNRESTRICTED"}
    xml["Global"] = {
        "DomainType": "FX",
        "SGN": -1,
        "Timeline": {"CollectionStart": collection.start, "TxTime1": pvps["TxTime"][0], "TxTime2": pvps["TxTime"][-1]},
        "FxBand": {"FxMin": low_hz, "FxMax": high_hz},
        "TOASwath": {"TOAMin": toa_s[0], "TOAMax": toa_s[1]},
    }
    xml["SceneCoordinates"] = scene
    xml["Dwell"] = _dwell(acquisition, pvps, points_m)
    xml["Data"] = {
        "SignalArrayFormat": "CF8",
        "NumBytesPVP": _PVP_TYPE.itemsize,
        "NumCPHDChannels": 1,
        "Channel": [{"Identifier": "1", **size}],
        "NumSupportArrays": 0,
    }
    xml["Channel"] = {
        "RefChId": "1",
        "FXFixedCPHD": band_fixed,
        "TOAFixedCPHD": swath_fixed,
        "SRPFixedCPHD": True,
        "Parameters": [channel],
    }
    xml["PVP"] = {
        name: {"Offset": offset // 8, "Size": dtype.itemsize // 8, "dtype": dtype}
        for name, (dtype, offset, *_) in (_PVP_TYPE.fields or {}).items()
    }
    xml["ProductInfo"] = {"Parameter": [(OWN_PARAMETER, _own_parameter(collection))]}
    with np.errstate(invalid="ignore"):  # a fixed platform has no heading, which sarkit allows for afterwards
        xml["ReferenceGeometry"] = cphd.compute_reference_geometry(root.getroottree(), pvps)
    return root.getroottree()


def _own_parameter(collection: Collection) -> str:
    """Return, as JSON, what CPHD has no place for: the illumination, the antennas, the targets and slow time 0."""
    acquisition = collection.acquisition
    own = acquisition.description.model_dump(
        mode="json", include={"illumination", "scene", "targets"}, exclude_none=True
    )
    if acquisition.illumination.beam:  # the file has two tracks even for one radar, so the beam must be named
        own["illumination"] = {
            "beam": "transmitter",
            **own["illumination"],
            "duration_s": acquisition.illumination.beam.duration_s,
        }
    logged = any(rows.attitude_deg is not None for rows in acquisition.timing.track_rows.values())
    if logged and acquisition.illumination.footprint:
        log.warning("CPHD holds no attitude. An imported copy will point its beams by the track, not by the log.")
    antennas = {
        role: one.antenna.model_dump(exclude_none=True)
        for role, one in acquisition.description.platforms.items()
        if one.antenna
    }
    return json.dumps(own | antennas | {"first_pulse_s": collection.start_s, WHOLE_MODEL: True})


def _scene(collection: Collection) -> tuple[dict[str, Any], Floats]:
    """Return the XML values of SceneCoordinates, and points [point, xyz] all over their image area."""
    grid = default_grid(collection.acquisition, Surface())
    x = grid.x
    y = grid.y
    low = np.array([x.first, y.first]) - np.array([x.step, y.step]) / 2
    high = np.array([x.last, y.last]) + np.array([x.step, y.step]) / 2
    corners_m = np.array([[low[0], low[1], 0], [low[0], high[1], 0], [high[0], high[1], 0], [high[0], low[1], 0]])
    scene = {
        "EarthModel": "WGS_84",
        "IARP": collection.place(ORIGIN),
        "ReferenceSurface": {"Planar": {"uIAX": collection.frame.axes[0], "uIAY": collection.frame.axes[1]}},
        "ImageArea": {"X1Y1": low, "X2Y2": high},
        "ImageAreaCornerPoints": collection.geodetic(corners_m)[:, :2],
        "ImageGrid": {
            "IARPLocation": [-x.first / x.step, -y.first / y.step],
            "IAXExtent": {"LineSpacing": x.step, "FirstLine": 0, "NumLines": x.count},
            "IAYExtent": {"SampleSpacing": y.step, "FirstSample": 0, "NumSamples": y.count},
        },
    }
    lattice_m = Surface().points(np.linspace(low[0], high[0], _PROBES), np.linspace(low[1], high[1], _PROBES)[:, None])
    return scene, lattice_m.reshape(-1, 3)


def _whole_exposures(acquisition: Acquisition, points_m: Floats) -> Floats | None:
    """Return a clockwise polygon [vertex, xy] around the points whose exposures were recorded whole.

    The result is None unless those are some of the points but not all.
    """
    from scipy.spatial import ConvexHull

    if not acquisition.illumination.sweeps:
        return None
    exposures = acquisition.illumination.exposures(points_m)
    first, stop = acquisition.illumination.lit_pulses(points_m)
    first_s, last_s = acquisition.timing.pulse_times_s[[0, -1]]
    whole_m = points_m[(stop > first) & (exposures.starts_s >= first_s) & (exposures.ends_s <= last_s), :2]
    if not 2 < len(whole_m) < len(points_m) or np.linalg.matrix_rank(whole_m - whole_m[0], rtol=1e-9) < 2:
        return None
    return np.asarray(whole_m[ConvexHull(whole_m).vertices[::-1]])


def _dwell(acquisition: Acquisition, pvps: Any, points_m: Floats) -> dict[str, Any]:
    """Return the XML values of Dwell: polynomials for the centre and the length of each point's exposure.

    Their times are when a pulse reaches the reference point, and at ``points_m`` they must lie within the collection.
    """
    times_s = acquisition.timing.pulse_times_s
    x_m, y_m, _ = points_m.T
    reached_s = pvps["TxTime"] + np.linalg.norm(pvps["TxPos"] - pvps["SRPPos"], axis=1) / SPEED_OF_LIGHT_MPS
    exposures = acquisition.illumination.exposures(points_m)
    ends_s = np.interp(np.stack([exposures.starts_s, exposures.ends_s]), times_s, reached_s)
    middle = np.array(fitted_polynomial(points_m, ends_s.mean(axis=0), times_s))
    length = np.array(fitted_polynomial(points_m, ends_s[1] - ends_s[0], times_s))
    middles_s = np.polynomial.polynomial.polyval2d(x_m, y_m, middle)
    lengths_s = np.polynomial.polynomial.polyval2d(x_m, y_m, length)
    over_s = np.max(np.abs(middles_s - reached_s[[0, -1]].mean()) + lengths_s / 2 - np.ptp(reached_s) / 2, initial=0)
    spare_s = 2.5 * over_s + 1e-7
    length[0, 0] -= spare_s
    if lengths_s.min() < 2 * spare_s:  # no polynomial follows the step down to ground that is never lit
        middle = np.array([[reached_s[[0, -1]].mean()]])
        length = np.array([[np.ptp(reached_s) - 1e-7]])
    return {
        "NumCODTimes": 1,
        "CODTime": [{"Identifier": "1", "CODTimePoly": middle}],
        "NumDwellTimes": 1,
        "DwellTime": [{"Identifier": "1", "DwellTimePoly": length}],
    }


def _within(polygon_m: Floats, points_m: Floats) -> Floats:
    """Return those of the points [point, xyz] that lie in a convex, clockwise polygon, or on its rim."""
    sides_m = np.roll(polygon_m, -1, axis=0) - polygon_m
    offsets_m = points_m[:, None, :2] - polygon_m
    leftward = sides_m[:, 0] * offsets_m[..., 1] - sides_m[:, 1] * offsets_m[..., 0]
    return np.asarray(points_m[np.all(leftward <= 1e-9 * np.abs(leftward).max(), axis=1)])
