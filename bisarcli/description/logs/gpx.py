"""The track points of a GPX file."""

import re

from bisarcli.description.tables import Table, as_columns
from bisarcli.errors import BisarError
from bisarcli.runtime.extras import extra

_NAMES = ("utc", "latitude_deg", "longitude_deg", "msl_height_m", "geoid_m", "fix")


def is_gpx(text: str) -> bool:
    """Return whether a text begins as a GPX file does."""
    return text.lstrip().startswith("<") and "<gpx" in text[:10_000]


def read_gpx(text: str) -> Table | None:
    """Return the track points of a GPX file as a table, or None for any other text."""
    if not is_gpx(text):
        return None
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise BisarError("it declares XML entities, which GPX has no use for. Delete its DOCTYPE.")
    gpxpy = extra("gpxpy", "logs")
    try:
        points = list(gpxpy.parse(text[text.index("<gpx") :]).walk(only_points=True))
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        raise BisarError(f"it is damaged GPX ({str(error)[:80]}). Export it again.") from None
    if not any(point.time for point in points):
        raise BisarError("it is GPX with no timed track points. Export the recorded track, not a route or waypoints.")
    rows = []
    for point in points:
        time = point.time and point.time.isoformat()
        fix = 0 if point.type_of_gpx_fix in ("none", "2d") else 1
        values = (time, point.latitude, point.longitude, point.elevation, point.geoid_height, fix)
        rows.append(["" if value is None else str(value) for value in values])
    return Table(as_columns(_NAMES, rows), _lines(text, len(points)))


def _lines(text: str, count: int) -> list[int]:
    """Return the number of the line on which each of ``count`` points begins."""
    bare = re.sub(r"<!--.*?-->", lambda comment: "\n" * comment[0].count("\n"), text, flags=re.DOTALL)
    lines = [number for number, line in enumerate(bare.splitlines(), start=1) for _ in range(line.count("<trkpt"))]
    return (lines + [1] * count)[:count]
