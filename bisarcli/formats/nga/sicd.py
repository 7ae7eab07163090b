"""A ground image to SICD 1.4.0, on a PLANE grid whose rows run away from the radar."""

import math
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.polynomial import polynomial

from bisarcli import __version__
from bisarcli.analysis.points.theory import IdealResponse
from bisarcli.analysis.radiometry.constant import last_settings
from bisarcli.analysis.radiometry.imaging import imaging_of
from bisarcli.analysis.radiometry.projection import over_beta0
from bisarcli.analysis.radiometry.scaling import DEFAULT_MIN_GAIN_DB, margins
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.formats.nga.collection import Collection, fit_surface
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import unit
from bisarcli.geometry.resolution import Support, support
from bisarcli.kernels.phase import rotate
from bisarcli.product.model import Product
from bisarcli.product.units import BACKSCATTER, backscatter_of, is_relative
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats
from bisarcli.runtime.extras import extra
from bisarcli.runtime.resources import require_memory

_NAMESPACE = "urn:SICD:1.4.0"
_MOST_OVERSAMPLING = 2.2  # the standard's tools want no more, so a finer image is thinned, which loses nothing
_TRACK_DEGREE = 5
_RADIOMETRIC_PROBES = 17  # along each side
_CREEP_MPS = np.array([6e-7, 8e-7, 0])  # for a fixed site, whose Doppler cone angle would otherwise be undefined


def write_sicd(image: Product, file: IO[bytes]) -> None:
    """Write a ground image that was focused on a plane as a SICD, in its NITF container."""
    sicd = extra("sarkit.sicd", "nga")
    image = image.expect("export to SICD", "ground_image")
    if not image.has_phase:
        raise BisarError("a SICD is complex, and an incoherent mean has no phase. Export .tif.")
    collection = Collection.of(image.acquisition)
    if image.surface.radii_m or image.surface.terrain:
        raise BisarError("a SICD's pixels lie on a plane. Focus without --curved-earth and --terrain, or export .tif.")
    require_memory(4 * math.prod(image.data.shape) * SAMPLE_BYTES, "a SICD of this image", "Use a smaller --grid.")
    plane = _Plane.of(image)

    root = extra("lxml.etree", "nga").Element(f"{{{_NAMESPACE}}}SICD", nsmap={None: _NAMESPACE})
    xml = sicd.ElementWrapper(root)
    for key, value in _sections(image, collection, plane).items():
        xml[key] = value
    xml["SCPCOA"] = sicd.compute_scp_coa(root.getroottree())
    security = {"security": {"clas": "U"}}
    metadata = sicd.NitfMetadata(
        xmltree=root.getroottree(),
        file_header_part={"ostaid": "bisar", **security},
        im_subheader_part={"isorce": "bisar", **security},
        de_subheader_part=security,
    )
    with sicd.NitfWriter(file, metadata) as writer:
        writer.write_image(plane.pixels)


@dataclass(frozen=True)
class _Plane:
    """The image as SICD lays it out: pixels [row, column], less the spatial carrier at the scene centre point (SCP)."""

    pixels: Complexes
    axes: Floats  # [(row, column), xyz]
    spacings_m: Floats
    scp_pixel: tuple[int, int]
    patch: Support  # at the SCP

    @classmethod
    def of(cls, image: Product) -> "_Plane":
        """Return a ground image thinned, turned and demodulated for a SICD whose SCP is its middle pixel."""
        grid = image.grid
        middle = np.array([grid.x.count // 2, grid.y.count // 2])
        patch = support(
            image.acquisition, image.surface.points(grid.x.at(middle[0]), grid.y.at(middle[1])), image.surface
        )
        if patch is None or not patch.resolves:
            raise BisarError(
                "the middle of the image is not lit, and a SICD is described from there. Centre the --grid."
            )
        steps_m = np.array([grid.x.step, grid.y.step])
        oversampling = 1 / (steps_m * patch.extent)
        if oversampling.min() < 1:
            wanted = " and ".join(f"{step:.3g}" for step in 1 / (1.5 * patch.extent))
            raise BisarError(f"the image is undersampled, which a SICD may not be. Use steps of about {wanted} m.")
        strides = np.ceil(oversampling / _MOST_OVERSAMPLING).astype(int)

        # Rows run along whichever of ±x and ±y is nearest the line of sight, and columns a quarter turn anticlockwise.
        down = int(np.abs(patch.centre).argmax())
        sign = int(np.sign(patch.centre[down]))
        order = (down, 1 - down)
        signs = (sign, sign if down == 0 else -sign)
        pixels = np.asarray(image.data[...]).T.transpose(order)
        kept = [
            np.arange(middle[k] % strides[k], size, strides[k])[::s]
            for k, s, size in zip(order, signs, pixels.shape, strict=True)
        ]
        row, column = (int(np.flatnonzero(indices == middle[k])[0]) for k, indices in zip(order, kept, strict=True))
        axes = np.eye(3)[list(order)] * np.array(signs)[:, None]
        spacings_m = (steps_m * strides)[list(order)]
        plane = cls(np.ascontiguousarray(pixels[np.ix_(*kept)]), axes, spacings_m, (row, column), patch)
        rows_m, columns_m = plane.coordinates_m
        row_terms = np.column_stack([plane.carrier[0] * rows_m, np.ones_like(rows_m)])
        column_terms = np.column_stack([np.ones_like(columns_m), plane.carrier[1] * columns_m])
        rotate(plane.pixels, -row_terms, column_terms)
        return plane

    @property
    def carrier(self) -> Floats:
        """The spatial carrier at the SCP, in cycles a metre along the row and the column axis."""
        return self.axes[:, :2] @ self.patch.centre

    @property
    def coordinates_m(self) -> list[Floats]:
        """The distances of the rows, and of the columns, from the SCP."""
        sizes = zip(self.pixels.shape, self.scp_pixel, self.spacings_m, strict=True)
        return [(np.arange(size) - scp) * spacing_m for size, scp, spacing_m in sizes]

    def points_m(self, rows_m: Floats, columns_m: Floats) -> Floats:
        """Return points [..., xyz] in the scene's frame for distances from the SCP along the two axes."""
        return self.patch.point_m + np.stack([rows_m, columns_m], axis=-1) @ self.axes


def _sections(image: Product, collection: Collection, plane: _Plane) -> dict[str, Any]:
    """Return the XML values of every section but SCPCOA, which sarkit works out from them."""
    acquisition = image.acquisition
    rows, columns = plane.pixels.shape
    rows_m, columns_m = plane.coordinates_m
    corners_m = plane.points_m(rows_m[[0, 0, -1, -1]], columns_m[[0, -1, -1, 0]])
    low_hz, high_hz = acquisition.waveform.wavenumber_limits * SPEED_OF_LIGHT_MPS
    length_s = float(np.ptp(acquisition.timing.pulse_times_s))
    flight_s = float(acquisition.platforms.stations.range_m(plane.patch.point_m).max()) / SPEED_OF_LIGHT_MPS
    channel = {"@index": 1, "TxRcvPolarization": "UNKNOWN"}
    if collection.bistatic:
        channel["RcvAPCIndex"] = 1
    size = {"NumRows": rows, "NumCols": columns}
    quantity = backscatter_of(image.unit)
    sections: dict[str, Any] = {
        "CollectionInfo": collection.identity(),
        "ImageCreation": {"Application": f"bisar {__version__}"},
        "ImageData": {
            "PixelType": "RE32F_IM32F",
            **size,
            "FirstRow": 0,
            "FirstCol": 0,
            "FullImage": size,
            "SCPPixel": plane.scp_pixel,
        },
        "GeoData": {
            "EarthModel": "WGS_84",
            "SCP": collection.place(plane.patch.point_m),
            "ImageCorners": collection.geodetic(corners_m)[:, :2],
        },
        "Grid": _grid(image, collection, plane),
        "Timeline": {"CollectStart": collection.start, "CollectDuration": length_s + flight_s},
        "Position": _position(collection, plane.patch.point_m),
        "RadarCollection": {
            "TxFrequency": {"Min": low_hz, "Max": high_hz},
            "TxPolarization": "UNKNOWN",
            "RcvChannels": {"@size": 1, "ChanParameters": [channel]},
        },
        "ImageFormation": {
            "RcvChanProc": {"NumChanProc": 1, "ChanIndex": [1]},
            "TxRcvPolarizationProc": "UNKNOWN",
            "TStartProc": 0.0,
            "TEndProc": length_s + flight_s,
            "TxFrequencyProc": {"MinProc": low_hz, "MaxProc": high_hz},
            "ImageFormAlgo": "OTHER",
            "STBeamComp": "NO",
            "ImageBeamComp": "SV" if quantity else "NO",
            "AzAutofocus": "GLOBAL" if any(step["stage"] == "autofocus" for step in image.history) else "NO",
            "RgAutofocus": "NO",
        },
    }
    if quantity and not is_relative(image.unit):  # a SICD's scale factors are absolute
        sections["Radiometric"] = _radiometric(image, quantity, plane)
    return sections


def _radiometric(image: Product, quantity: str, plane: _Plane) -> dict[str, Floats]:
    """Return the XML values of Radiometric: the factors from a pixel's power to each backscatter, and to a peak's RCS.

    The image holds ``quantity``, so that one's factor is exactly one. The others are fitted where it is well recorded.
    """
    probes_m = (np.linspace(ends_m[0], ends_m[-1], _RADIOMETRIC_PROBES) for ends_m in plane.coordinates_m)
    down_m, across_m = (np.append(one_m, 0.0) for one_m in np.meshgrid(*probes_m, indexing="ij"))
    imaged = imaging_of(image).at(plane.points_m(down_m, across_m))
    kept = margins(imaged, last_settings(image).get("min_gain_db", DEFAULT_MIN_GAIN_DB)) >= 1
    kept[-1] = True  # the SCP, which is lit
    ratios = {name: over_beta0(name, imaged.slant_normals[:, 2], imaged.bisectors[:, 2]) for name in BACKSCATTER}
    over_beta = {
        "RCSSFPoly": imaged.cell_m2,
        "SigmaZeroSFPoly": ratios["sigma0"],
        "BetaZeroSFPoly": ratios["beta0"],
        "GammaZeroSFPoly": ratios["gamma0"],
    }
    return {
        key: fit_surface(down_m[kept], across_m[kept], (values / ratios[quantity])[kept], 4)
        for key, values in over_beta.items()
    }


def _grid(image: Product, collection: Collection, plane: _Plane) -> dict[str, Any]:
    """Return the XML values of Grid: each pixel's centre-of-aperture time, and the spectrum's support on each axis."""
    acquisition = image.acquisition
    rows_m, columns_m = plane.coordinates_m
    probe_rows_m = np.linspace(rows_m[0], rows_m[-1], 9)
    probe_columns_m = np.linspace(columns_m[0], columns_m[-1], 9)
    down_m, across_m = np.meshgrid(probe_rows_m, probe_columns_m, indexing="ij")
    points_m = plane.points_m(down_m, across_m)
    exposures = acquisition.illumination.exposures(points_m)
    first_s, last_s = acquisition.timing.pulse_times_s[[0, -1]]
    ends_s = np.clip(exposures.times_s(np.array([-0.5, 0.5])), first_s, last_s)
    looks = acquisition.platforms.stations_at(ends_s[..., :1] + np.diff(ends_s) * (np.arange(8) + 0.5) / 8)
    gradients = looks.gradient(points_m[..., None, :]).mean(axis=-2)  # of bistatic range, over each exposure
    carriers = gradients @ plane.axes.T * acquisition.waveform.wavenumber_limits.mean()
    middles_s = ends_s.mean(axis=-1)
    transmitter_m = acquisition.platforms.stations_at(middles_s).transmitter_m
    flights_s = np.linalg.norm(transmitter_m - plane.patch.point_m, axis=-1) / SPEED_OF_LIGHT_MPS
    times = fit_surface(down_m, across_m, middles_s + flights_s - collection.start_s, 3)
    grid: dict[str, Any] = {"ImagePlane": "GROUND", "Type": "PLANE", "TimeCOAPoly": times}
    ideal = IdealResponse(image, plane.patch.point_m)
    for number, name in enumerate(("Row", "Col")):
        direction = plane.axes[number]
        nyquist = 0.5 / plane.spacings_m[number]
        bandwidth = float(np.abs(direction[:2]) @ plane.patch.extent)
        offsets = fit_surface(down_m, across_m, carriers[..., number] - plane.carrier[number], 3)
        at_corners = polynomial.polyval2d(rows_m[[0, 0, -1, -1]], columns_m[[0, -1, -1, 0]], offsets)
        low = at_corners.min() - bandwidth / 2
        high = at_corners.max() + bandwidth / 2
        wraps = max(-low, high) > nyquist
        width_m = ideal.cut(direction[:2], np.linspace(-4, 4, 801) / bandwidth).figures.irw_m
        grid[name] = {
            "UVectECF": direction @ collection.frame.axes,
            "SS": plane.spacings_m[number],
            "ImpRespWid": width_m or SINC_WIDTH / bandwidth,
            "Sgn": -1,
            "ImpRespBW": bandwidth,
            "KCtr": plane.carrier[number],
            "DeltaK1": -nyquist if wraps else low,
            "DeltaK2": nyquist if wraps else high,
            "DeltaKCOAPoly": offsets,
        }
    return grid


def _position(collection: Collection, scp_m: Floats) -> dict[str, Any]:
    """Return the XML values of Position: the Earth-fixed tracks, as polynomials in time from the first pulse."""
    acquisition = collection.acquisition
    frame = collection.frame
    times_s = np.linspace(acquisition.timing.pulse_times_s[0], acquisition.timing.pulse_times_s[-1], 65)
    stations = acquisition.platforms.stations_at(times_s)
    range_m = stations.range_m(scp_m)
    transmitter_m = stations.transmitter_m
    receiver_m = stations.receiver_m(range_m)
    reached_s = times_s + np.linalg.norm(transmitter_m - scp_m, axis=1) / SPEED_OF_LIGHT_MPS

    def track(when_s: Floats, positions_m: Floats) -> Floats:
        if not np.ptp(positions_m, axis=0).any():
            return np.stack([frame.to_ecef(positions_m[0]), _CREEP_MPS @ frame.axes])
        terms = polynomial.polyfit(when_s - collection.start_s, positions_m @ frame.axes, _TRACK_DEGREE)
        return np.asarray(terms + np.outer(np.arange(len(terms)) == 0, frame.origin_ecef_m))

    # The aperture reference point lies on the bisector, at the mean of the two slant ranges.
    reference_m = scp_m + range_m[:, None] / 2 * unit(unit(transmitter_m - scp_m) + unit(receiver_m - scp_m))
    if not collection.bistatic:
        return {"ARPPoly": track(reached_s, (transmitter_m + receiver_m) / 2)}
    return {
        "ARPPoly": track(reached_s, reference_m),
        "GRPPoly": frame.to_ecef(scp_m[None]),
        "TxAPCPoly": track(times_s, transmitter_m),
        "RcvAPC": [track(times_s + range_m / SPEED_OF_LIGHT_MPS, receiver_m)],
    }
