"""Layouts, which place the samples of lrcmc's output and of images, and the JSON form in which files store them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.radar_frame import Walk
from bisarcli.geometry.reference_tracks import ReferenceTracks
from bisarcli.product.stages import Kind

Stored = Mapping[str, Any]
STORED_RANGE = "path"  # what files call the bistatic range


@dataclass(frozen=True)
class WalkLayout:
    """The layout of echoes [pulse, bistatic range less the linear range walk], with ``range`` in metres."""

    range: Axis
    walk: Walk
    squint: str  # which one the walk was taken from: composite or nominal

    def stored(self) -> Stored:
        """Return the values that a product's file keeps as JSON."""
        return {STORED_RANGE: asdict(self.range), "walk": asdict(self.walk), "squint": self.squint}

    @classmethod
    def read(cls, stored: Stored) -> "WalkLayout":
        """Return the layout that ``stored`` gave these values for."""
        return cls(Axis(**stored[STORED_RANGE]), Walk(**stored["walk"]), stored["squint"])


@dataclass(frozen=True)
class RadarLayout:
    """The layout of a single-look complex image (SLC) [azimuth time, bistatic range less the linear range walk].

    ``time`` is in seconds and ``range`` in metres. ``height_m`` is the height of the surface that it was focused on.
    """

    time: Axis
    range: Axis
    walk: Walk
    drift_mps2: float
    height_m: float
    azimuth_window: str
    unfocused: tuple[tuple[slice, ...], ...] = ()  # the rows and columns of each part that was left at zero
    radii_m: tuple[float, float] | None = None  # of a curved Earth
    reference_tracks: ReferenceTracks | None = None  # that the coordinates refer to, after motion compensation

    def stored(self) -> Stored:
        """Return the values that a product's file keeps as JSON. Their order is part of the product's id."""
        values: dict[str, Any] = {}
        if self.reference_tracks:
            values["reference_tracks"] = self.reference_tracks.stored()
        values |= {
            "time": asdict(self.time),
            STORED_RANGE: asdict(self.range),
            "walk": asdict(self.walk),
            "drift_mps2": self.drift_mps2,
            "height_m": self.height_m,
            "azimuth_window": self.azimuth_window,
            "unfocused": [[[part.start, part.stop] for part in region] for region in self.unfocused],
        }
        if self.radii_m:
            values["radii_m"] = self.radii_m
        return values

    @classmethod
    def read(cls, stored: Stored) -> "RadarLayout":
        """Return the layout that ``stored`` gave these values for."""
        return cls(
            Axis(**stored["time"]),
            Axis(**stored[STORED_RANGE]),
            Walk(**stored["walk"]),
            stored["drift_mps2"],
            stored["height_m"],
            stored["azimuth_window"],
            tuple(tuple(slice(*ends) for ends in region) for region in stored.get("unfocused", [])),
            tuple(stored["radii_m"]) if "radii_m" in stored else None,
            ReferenceTracks.read(stored["reference_tracks"]) if "reference_tracks" in stored else None,
        )


@dataclass(frozen=True)
class GroundLayout:
    """The layout of a ground image [y, x]: its grid in metres, and the surface that it was focused on."""

    grid: Grid
    height_m: float = 0.0
    radii_m: tuple[float, float] | None = None  # of a curved Earth
    azimuth_window: str = "rect"
    terrain: Grid | None = None  # the lattice of the array terrain_m

    def stored(self) -> Stored:
        """Return the values that a product's file keeps as JSON. Their order is part of the product's id."""
        values = asdict(self.grid)
        values |= {"height_m": self.height_m, "radii_m": self.radii_m, "azimuth_window": self.azimuth_window}
        if self.terrain:
            values["terrain"] = asdict(self.terrain)
        return values

    @classmethod
    def read(cls, stored: Stored) -> "GroundLayout":
        """Return the layout that ``stored`` gave these values for."""
        return cls(
            _grid(stored),
            stored["height_m"],
            tuple(stored["radii_m"]) if stored["radii_m"] else None,
            stored["azimuth_window"],
            _grid(stored["terrain"]) if "terrain" in stored else None,
        )


@dataclass(frozen=True, kw_only=True)
class InterferogramLayout(GroundLayout):
    """The layout of an interferogram [y, x]: its own grid, its images' surface, and the window that was averaged."""

    looks: tuple[int, int]  # the window's rows and columns, in the images' pixels
    window_m: tuple[float, float]  # its size along y and x; windows overlap where this exceeds the grid's step
    lattice: Grid  # that of the array effective_looks

    def stored(self) -> Stored:
        """Return the values that a product's file keeps as JSON."""
        return {**super().stored(), "looks": self.looks, "window_m": self.window_m, "lattice": asdict(self.lattice)}

    @classmethod
    def read(cls, stored: Stored) -> "InterferogramLayout":
        """Return the layout that ``stored`` gave these values for."""
        return cls(
            **vars(GroundLayout.read(stored)),
            looks=tuple(stored["looks"]),
            window_m=tuple(stored["window_m"]),
            lattice=_grid(stored["lattice"]),
        )


@dataclass(frozen=True, kw_only=True)
class MapLayout(GroundLayout):
    """The layout of a map [y, x]: its grid, the surface that its images were focused on, and what it shows."""

    quantity: str  # height, displacement, velocity or phase

    def stored(self) -> Stored:
        """Return the values that a product's file keeps as JSON."""
        return {**super().stored(), "quantity": self.quantity}

    @classmethod
    def read(cls, stored: Stored) -> "MapLayout":
        """Return the layout that ``stored`` gave these values for."""
        return cls(**vars(GroundLayout.read(stored)), quantity=stored["quantity"])


def _grid(stored: Stored) -> Grid:
    return Grid(Axis(**stored["x"]), Axis(**stored["y"]))


Layout = WalkLayout | RadarLayout | GroundLayout
_LAYOUTS: dict[Kind, type[Layout]] = {
    "walk_removed": WalkLayout,
    "radar_image": RadarLayout,
    "ground_image": GroundLayout,
    "interferogram": InterferogramLayout,
    "map": MapLayout,
}


def read_layout(kind: Kind, stored: Stored) -> Layout | None:
    """Return a product's layout from its stored values, or None for a kind that the geometry alone places."""
    return _LAYOUTS[kind].read(stored) if kind in _LAYOUTS else None


def stored_layout(layout: Layout | None) -> Stored:
    """Return the values that a file keeps for a layout, which are empty if there is none."""
    return layout.stored() if layout else {}
