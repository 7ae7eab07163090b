"""A log's positions, in whichever frame and unit, in the scene's frame."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic, geodetic_to_ecef
from bisarcli.description.logs.angles import NMEA_FORM, degrees, from_px4_map, is_marked, other_readings
from bisarcli.description.logs.columns import Columns
from bisarcli.description.logs.declarations import declared_maps
from bisarcli.description.logs.heights import ellipsoidal_heights_m, from_the_sea_m
from bisarcli.description.schema import Origin
from bisarcli.description.tables import FaultyRowsError
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.extras import extra

_EARTH_RADIUS_M = 6.371e6
_XYZ = ("x", "y", "z")
_ECEF = ("ecef_x", "ecef_y", "ecef_z")
_GEODETIC = ("latitude", "longitude")
_MAP = ("easting", "northing")
_LEVEL = ("east", "north")
HORIZONTAL = (_LEVEL, _ECEF[:2], _GEODETIC, _MAP, _XYZ[:2])  # a header has one of these pairs
_HEIGHTS = ("ellipsoidal_height", "height", "altitude", "msl_height")
_AXES = {  # [logged axis, (east, north, up)]
    "enu": np.eye(3),
    "ned": np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]),
    "y_up": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
}
_NEAR_THE_GROUND_M = (6.33e6, 6.42e6)  # from the Earth's centre
_IN_SIGHT_M = 700e3  # the horizon from 38 km up
_HIGHEST_FLIGHT_M = 100e3
_GRAVITY_MPS2 = 9.81
_HIGHEST_GROUND_M = 9e3
_SAME_FOOT = 1e-5  # the international foot and the US survey foot differ by less
_BESIDE_THE_ORIGIN_DEG = 0.5


def position_quantities(columns: Columns) -> tuple[str, ...]:
    """Return the three quantities that give a log's positions, such as latitude, longitude and height.

    Those that the user named come first, and then an x and y with a unit. A bare x, y and z come last, since they may
    be an accelerometer's.
    """
    pairs = [pair for pair in HORIZONTAL if all(one in columns for one in pair)]
    if not pairs:
        raise BisarError("it has no columns of positions. Name them in track_columns.")
    in_metres = _XYZ[:2] in pairs and columns["x"].scale is not None
    pair = min(pairs, key=lambda pair: (not columns[pair[0]].named, not (in_metres and pair == _XYZ[:2])))
    thirds = {
        _XYZ[:2]: ("z", "up", *_HEIGHTS),
        _ECEF[:2]: _ECEF[2:],
        _LEVEL: ("up", "down", "z", *_HEIGHTS),
        _MAP: (*_HEIGHTS, "up", "z"),
        _GEODETIC: _HEIGHTS,
    }
    if (third := columns.first_of(thirds[pair])) is None:
        example = "height_m" if pair in (_GEODETIC, _MAP) else f"{thirds[pair][0]}_m"
        raise BisarError(
            f"it has {' and '.join(pair)}, but no {example}. Add that column, or name it in track_columns."
        )
    return (*pair, third)


@dataclass(frozen=True)
class LogPositions:
    """A log's positions in the scene's frame, and what its attitude is measured from."""

    positions_m: Floats  # [row, xyz] in the scene's frame
    on_the_earth: bool  # whether the log's north and up are those at each row's place


@dataclass(frozen=True)
class PositionReader:
    """A reader that converts a log's columns of positions to the scene's frame, as the geometry file directs."""

    columns: Columns
    origin: Origin | None
    frame: str | None  # as the user names it
    geoid_m: float | None

    def read(self) -> LogPositions:
        """Return the position of every row. Whatever had to be assumed is added to the table's notes."""
        names = position_quantities(self.columns)
        if self.frame and (names[:2] == _GEODETIC or (names == _ECEF and self.frame != "ecef")):
            raise BisarError(f"its {names[0]} needs no track_frame. Remove the key, or give track_columns as well.")
        if names[:2] == _GEODETIC:
            return self._from_geodetic(self._latitudes_and_longitudes(), self._heights_m(names[2]))
        values = np.column_stack([self.columns.values(name) for name in names])
        self._require(np.abs(values) < 1e10, "that is no position in metres.")
        if self.frame is None and self._are_degrees(names, values):
            self._note("x and y were read as longitude and latitude. If they are metres, give track_frame: enu.")
            return self._from_geodetic(values[:, 1::-1], self._heights_m(names[2]))
        frame = self._frame(names, values)
        if frame not in (*_AXES, "ecef"):
            return self._from_geodetic(self._unprojected(values, frame), self._heights_m(names[2], frame))
        if self.geoid_m is not None and not ("ref_height" in self.columns or "px4_ref_height" in self.columns):
            raise BisarError("it has no heights above the sea for track_geoid_m to correct. Remove that key.")
        if frame == "ecef":
            return LogPositions(self._scene.from_ecef(values), True)
        if names[:2] == _LEVEL:  # these names say which way each axis points
            downwards = names[2] == "down" or (names[2] == "z" and frame == "ned")
            return self._from_local(values * [1, 1, -1] if downwards else values)
        if frame == "ned" and names[2] != "z":  # a height points up in any frame
            values = values * [1, 1, -1]
        return self._from_local(values if frame == "enu" else values @ _AXES[frame])

    def _frame(self, names: tuple[str, ...], values: Floats) -> str:
        """Return the frame that the user gave, or else the one that the columns' names or values tell."""
        if self.frame:
            return self.frame
        if names == _ECEF:
            return "ecef"
        if names[:2] == _MAP:
            return self._declared_map(names[0])
        return self._frame_by_values(names, values)

    def _declared_map(self, easting: str) -> str:
        """Return the map that the log declares for the quantity ``easting``, or else utm."""
        for frame in declared_maps(self.columns, easting):
            if frame.startswith("utm") and "zone" not in self.columns:
                return frame
            if frame.startswith("epsg") and (system := _system(frame)) and system.is_projected:
                return frame
        return "utm"

    @property
    def _origin(self) -> Origin:
        if self.origin is None:
            raise BisarError("positions on the Earth need the scene's place on it. Add the origin section.")
        return self.origin

    @property
    def _scene(self) -> LocalFrame:
        return LocalFrame(self._origin)

    def _note(self, text: str) -> None:
        self.columns.table.notes.append(text)

    def _require(self, valid: np.ndarray, problem: str) -> None:
        """Raise, with its line number, for the first row of ``valid`` [row, ...] that is not true throughout."""
        wrong = np.flatnonzero(~valid.reshape(len(valid), -1).all(axis=1))
        if wrong.size:
            lines = [self.columns.table.lines[row] for row in wrong]
            raise FaultyRowsError(f"line {lines[0]}: {problem}", lines)

    def _from_local(self, positions_m: Floats) -> LogPositions:
        """Place [row, (east, north, up)]. If the log states where its own zero lies, move it to the origin."""
        projected = "px4_ref_height" in self.columns
        reference = ("ref_latitude", "ref_longitude", "px4_ref_height" if projected else "ref_height")
        if self.origin is None or not all(one in self.columns for one in reference):
            return LogPositions(positions_m, False)
        zeros = np.column_stack([self.columns.numbers_or_nan(one) for one in reference])
        placed = (np.abs(zeros) <= [90, 180, 1e4]).all(axis=1) & zeros[:, :2].any(axis=1)
        if not placed.any():
            return LogPositions(positions_m, False)
        zeros[~placed] = zeros[placed][0]
        if projected:  # PX4's x and y are a map, and its z is a difference of heights above the sea
            heights_m = from_the_sea_m(self.columns, zeros[:, 2] + positions_m[:, 2], self.geoid_m)
            return self._from_geodetic(from_px4_map(positions_m[:, :2], zeros[:, :2]), heights_m)
        ecef_m = np.empty_like(positions_m)
        for latitude, longitude, height_m in np.unique(zeros, axis=0):
            rows = (zeros == [latitude, longitude, height_m]).all(axis=1)
            zero = Origin(latitude_deg=latitude, longitude_deg=longitude, height_m=height_m + (self.geoid_m or 0))
            ecef_m[rows] = LocalFrame(zero).to_ecef(positions_m[rows])
        return LogPositions(self._scene.from_ecef(ecef_m), True)

    # Frames that the names do not tell

    def _are_degrees(self, names: tuple[str, ...], values: Floats) -> bool:
        """Return whether a bare x and y are longitude and latitude, as a GIS calls them.

        Near 0°, 0° they cannot be told from a small scene's metres.
        """
        if self.origin is None or names[:2] != _XYZ[:2] or self.columns["x"].scale is not None:
            return False
        origin_deg = np.array([self.origin.longitude_deg, self.origin.latitude_deg])
        beside = np.abs((values[:, :2] - origin_deg + 180) % 360 - 180) < _BESIDE_THE_ORIGIN_DEG
        return bool(beside.all() and np.abs(values[:, 1]).max() <= 90 and np.abs(origin_deg).sum() > 5)

    def _frame_by_values(self, names: tuple[str, ...], values: Floats) -> str:
        """Return enu, a map or ecef for local names, and refuse values that look like accelerations."""
        if names == _XYZ and self.columns["x"].scale is None and _like_gravity(values):
            raise BisarError(
                "x, y and z look like an accelerometer's. Name the position's columns in track_columns, or if these "
                "are metres, give track_frame: enu."
            )
        if frame := self._map_by_values(names[0], values):
            return frame
        return "ecef" if names == _XYZ and self._are_earth_fixed(values) else "enu"

    def _map_by_values(self, easting: str, values: Floats) -> str | None:
        """Return the map on which values [row, xyz] under local names lie near the origin, or None."""
        middle = np.median(values, axis=0)
        east_m, north_m, up_m = middle
        like_utm = 1.6e5 < east_m < 8.4e5 and 0 < north_m < 1e7
        declared = declared_maps(self.columns, easting)
        if self.origin is None or abs(up_m) > _HIGHEST_FLIGHT_M or not (like_utm or declared):
            return None
        try:
            frame = self._declared_map(easting)
            distance_m = self._distance_m(self._unprojected(middle[None], frame))
        except BisarError:  # without pyproj, or off the map
            self._note(f"the positions may be on a map. If they are, give track_frame: {[*declared, 'utm'][0]}.")
            return "enu"
        if distance_m >= np.hypot(east_m, north_m) / 4:
            return None
        if frame == "utm":
            self._note("the positions were read as UTM, in the origin's zone. Give track_frame: utm, or enu.")
        return frame

    def _are_earth_fixed(self, values: Floats) -> bool:
        """Return whether x, y and z [row, xyz] make sense from the Earth's centre, and not from the origin.

        They do if they then are in sight of the origin, and either keep to the ground or to an orbit, or would
        otherwise be under the horizon. Where both readings are possible, a note says so.
        """
        radius_m = np.median(np.linalg.norm(values, axis=1))
        if radius_m < _NEAR_THE_GROUND_M[0]:
            return False
        centred = radius_m <= _NEAR_THE_GROUND_M[1] or _like_an_orbit(values)
        in_sight = self.origin is not None and _in_sight(self._scene.from_ecef(values))
        if in_sight and (centred or not _in_sight(values)):
            self._note("x, y and z were read as Earth-centred and Earth-fixed. Give track_frame: ecef, or enu.")
            return True
        if centred:
            raise BisarError(
                "the positions look Earth-centred. If they are, give track_frame: ecef, and an origin that they can "
                "see. If not, give track_frame: enu."
            )
        if self.columns["x"].scale is None and (in_sight or self.origin is None):
            self._note("x, y and z were read from the origin, and may be Earth-fixed. Give track_frame: enu, or ecef.")
        return False

    def _unprojected(self, values: Floats, frame: str) -> Floats:
        """Return [row, (latitude, longitude)] in degrees for the eastings and northings of a map."""
        pyproj = extra("pyproj", "logs")
        if frame == "utm" and "zone" in self.columns:
            zones = np.array(self.columns.texts("zone")[: len(values)])
        else:
            zones = np.full(len(values), frame.removeprefix("utm"))
        angles = np.empty((len(values), 2))
        for zone in np.unique(zones):
            rows = zones == zone
            system = frame if frame.startswith("epsg") else self._utm(str(zone), self.frame not in (None, "utm"))
            try:
                source = pyproj.CRS(system)
                if not source.is_projected:
                    raise BisarError(f"track_frame: {frame} is no map projection. Name the columns in track_columns.")
                units = self._to_map_units(source.axis_info[0].unit_conversion_factor)
                to_wgs84 = pyproj.Transformer.from_crs(source, "epsg:4326", always_xy=True)
                eastings, northings = (values[rows, :2] * units).T.tolist()
                longitudes, latitudes = to_wgs84.transform(eastings, northings)
                angles[rows] = np.column_stack([latitudes, longitudes])
            except pyproj.exceptions.ProjError:
                raise BisarError(f"track_frame: {frame} is no known map projection. Check its number.") from None
        self._require(np.isfinite(angles), f"that place is not on the map of {frame}. Check track_frame.")
        return angles

    def _to_map_units(self, unit_m: float) -> float:
        """Return the factor from the columns' values to those of a map whose unit is ``unit_m``.

        Columns with no unit are in the map's, and feet are the map's own feet.
        """
        easting, _, height = (self.columns[one] for one in position_quantities(self.columns))
        if easting.scale is None and height.scale is None and unit_m != 1:
            raise BisarError(
                f"the map is not in metres, and {height.name} has no unit. Give one, as in track_columns: "
                f"{{height_ft: {height.name}}}."
            )
        if easting.scale is None:
            return 1
        return 1 / (easting.scale if abs(easting.scale / unit_m - 1) < _SAME_FOOT else unit_m)

    def _utm(self, zone: str, typed: bool) -> str:
        """Return the EPSG code of a UTM zone, which the user ``typed`` or the log gave.

        In a log, S may mean south or a band of northern latitudes, so there the origin tells the hemisphere.
        """
        found = re.fullmatch(r"(\d\d?)?(?:\.0)? ?([a-z]?|north|south)", zone.strip("_ ").lower())
        number = int(found[1]) if found and found[1] else int((self._origin.longitude_deg + 180) % 360 // 6) + 1
        if not found or not 1 <= number <= 60:
            raise BisarError(f"'{zone[:20]}' is no UTM zone. Write it like 32N.")
        letter = found[2][:1]
        if letter == "s" and (typed or found[2] == "south"):
            south = True
        elif letter in ("", "s"):
            south = self._origin.latitude_deg < 0
        else:
            south = letter < "n"  # the bands of latitude are lettered from the south
        return f"epsg:{(32700 if south else 32600) + number}"

    # Latitude, longitude and height

    def _latitudes_and_longitudes(self) -> Floats:
        """Return [row, (latitude, longitude)] in degrees, read in whichever way puts them in sight of the origin."""
        numbers = np.column_stack([self._angles("latitude", "north_south"), self._angles("longitude", "east_west")])
        angles = numbers
        if self.columns["latitude"].scale is None and np.median(np.abs(numbers), axis=0).max() > 1e5:
            angles = numbers * 1e-7  # as receivers and autopilots count them
            self._refuse_counted_heights()
        if self._distance_m(angles) > _IN_SIGHT_M and not self._in_orbit:
            others = other_readings(numbers)
            how = min(others, key=lambda how: self._distance_m(others[how]))
            if self._distance_m(others[how]) < _IN_SIGHT_M:
                angles = others[how]
                if how != NMEA_FORM:
                    self._note(f"latitude and longitude were read {how}: only so do they lie near the origin.")
        self._require(np.abs(angles) <= [90, 360], "that is no latitude and longitude. Give decimal degrees.")
        return angles

    def _refuse_counted_heights(self) -> None:
        """Refuse heights that are large integers with no unit, since beside integer angles they are seldom metres."""
        height = self.columns[position_quantities(self.columns)[2]]
        values = self.columns.table.numbers(height.name)
        if height.scale is None and not (values % 1).any() and np.abs(np.median(values)) > _HIGHEST_GROUND_M:
            raise BisarError(
                f"its {height.name} of {np.median(values):.0f} may be in millimetres or centimetres. Give its unit, as "
                f"in track_columns: {{{height.quantity}_mm: {height.name}}}."
            )

    @property
    def _in_orbit(self) -> bool:
        return bool(np.median(self.columns.values(position_quantities(self.columns)[2])) > _HIGHEST_FLIGHT_M)

    def _angles(self, quantity: str, hemisphere: str) -> Floats:
        column = self.columns[quantity]
        table = self.columns.table
        if is_marked(self.columns.texts(quantity)[0]):
            angles = table.converted(column.name, degrees, "an angle")
        else:
            angles = self.columns.values(quantity)
        if hemisphere not in self.columns:
            return angles
        negative = np.array([text[:1].upper() in ("S", "W") for text in self.columns.texts(hemisphere)])
        return np.where(negative, -np.abs(angles), angles)

    def _distance_m(self, angles: Floats) -> float:
        """Return the distance from the origin to the nearest of the places [row, (latitude, longitude)]."""
        real = angles[(np.abs(angles) <= [90, 360]).all(axis=1)]
        ground_m = self._scene.from_ecef(geodetic_to_ecef(np.column_stack([real, np.zeros(len(real))])))
        return float(np.linalg.norm(ground_m, axis=1).min(initial=np.inf))

    def _from_geodetic(self, angles: Floats, heights_m: Floats) -> LogPositions:
        self._require(np.abs(heights_m) < 1e10, "that is no height in metres.")
        if (distance_m := self._distance_m(angles)) > _IN_SIGHT_M and not self._in_orbit:
            self._note(
                f"line {self.columns.table.lines[0]} is at {angles[0, 0]:.4f}°, {angles[0, 1]:.4f}°, and no row comes "
                f"within {distance_m / 1e3:.0f} km of the origin. Check the signs: south and west are negative."
            )
        return LogPositions(self._scene.from_ecef(geodetic_to_ecef(np.column_stack([angles, heights_m]))), True)

    def _heights_m(self, height: str, frame: str = "") -> Floats:
        """Return the heights [row] above the ellipsoid, from the quantity ``height`` and on the map ``frame``."""
        system = _system(frame) if frame.startswith("epsg") else None
        return ellipsoidal_heights_m(self.columns, height, self.geoid_m, bool(system and system.is_compound))


def _system(code: str) -> Any:
    """Return the ``pyproj.CRS`` of a code such as epsg:25832, or None if there is none."""
    pyproj = extra("pyproj", "logs")
    try:
        return pyproj.CRS(code)
    except pyproj.exceptions.ProjError:
        return None


def _in_sight(positions_m: Floats) -> bool:
    """Return whether any of the positions [row, xyz] in the scene's frame is near the origin or above its horizon."""
    return bool(((positions_m[:, 2] > 0) | (np.linalg.norm(positions_m, axis=1) < _IN_SIGHT_M)).any())


def _like_gravity(values: Floats) -> bool:
    """Return whether values [row, xyz] are of about 1 g throughout, and change as noise does and not as a path."""
    if len(values) < 5 or not np.allclose(np.median(np.linalg.norm(values, axis=1)), _GRAVITY_MPS2, rtol=0.05):
        return False
    steps = np.median(np.linalg.norm(np.diff(values, axis=0), axis=1))
    bends = np.median(np.linalg.norm(np.diff(values, 2, axis=0), axis=1))
    return bool(bends > steps)


def _like_an_orbit(values: Floats) -> bool:
    """Return whether a path keeps its height if its zero is the Earth's centre, but not if that is the origin."""
    steps_m = np.linalg.norm(np.diff(values, axis=0), axis=1).sum()
    centred_m = np.ptp(ecef_to_geodetic(values)[:, 2])
    local_m = np.ptp(np.linalg.norm(values + np.array([0, 0, _EARTH_RADIUS_M]), axis=1))
    return bool(centred_m < 0.02 * steps_m and local_m > 0.15 * steps_m)
