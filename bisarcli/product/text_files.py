"""Reading the text files that people write: geometry files and the tables that they name."""

import codecs
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bisarcli.description.document import Completion, dump_description, parse_description
from bisarcli.description.logs.gpx import is_gpx
from bisarcli.description.logs.spreadsheet import is_workbook, workbook_text
from bisarcli.description.logs.times import UNIX_SPAN_S
from bisarcli.description.mappings import as_yaml
from bisarcli.description.orbits import Elements, parse_orbit, warn_if_doubtful
from bisarcli.description.overrides import Override
from bisarcli.description.pattern_table import parse_pattern
from bisarcli.description.schema import LOG_KEYS, PATTERN_TABLES, Antenna, Description, LogFile, Platform, Recording
from bisarcli.description.slow_time import from_the_epoch
from bisarcli.description.tables import format_table
from bisarcli.description.track_table import is_stored, parse_track, stored_log
from bisarcli.errors import BisarError, about
from bisarcli.product.inputs import COPY_BYTES, open_input

log = logging.getLogger(__name__)

MAX_TEXT_BYTES = 256_000_000


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Return the Windows-1252 text of the bytes that a decoder rejected, and the index at which it should go on."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("bisarcli.windows_1252", _as_windows_1252)


def decode_text(raw: bytes) -> str:
    """Return the text of a user's file, which may be in UTF-8, UTF-16, UTF-32 or Windows-1252.

    The standard library tells the three Unicode forms apart, by a byte-order mark or by the zeros in the first
    character. Any byte that is not valid in that form is Windows-1252, so a file that two editors have saved may hold
    both. Statistical detectors are no use here: a table of numbers with a single ° gives them too little to go by.
    """
    return raw.decode(json.detect_encoding(raw), errors="bisarcli.windows_1252")


def read_text(path: Path | None) -> str:
    """Return the text of a file, or of standard input for None. A workbook gives its table, with tabs between cells."""
    raw = _read_bytes(path)
    if raw.startswith(b"\x89HDF"):
        raise BisarError("it is an HDF5 product. Give a text file here, such as the product's .geom.yaml sidecar.")
    if is_workbook(raw):
        return workbook_text(raw)
    # Files that were joined have byte-order marks inside them, and pasted text has no-break spaces.
    return decode_text(raw).replace("\ufeff", "").replace("\xa0", " ")


def _read_bytes(path: Path | None) -> bytes:
    """Return a text file's bytes. They are read in pieces, since a single read would reserve the whole limit."""
    pieces = []
    size = 0
    with open_input(path) as file:
        while piece := file.read(COPY_BYTES):
            pieces.append(piece)
            size += len(piece)
            if size > MAX_TEXT_BYTES:
                raise BisarError(f"it passes the limit of {MAX_TEXT_BYTES // 10**6} MB for a text file. Thin it out.")
    return b"".join(pieces)


@dataclass(frozen=True)
class _TableLoader:
    """A loader that replaces the names of table files by their checked contents, so a description stands alone."""

    folder: Path
    description: Description
    own_clocks: bool  # a time offset already bridges Unix time and slow time

    def recording(self) -> Recording:
        """Return the recording section with its pulse times read in, and its start in slow time."""
        recording = self.description.recording
        if recording.pulse_times is not None:
            from bisarcli.description.logs.reading import read_pulse_times

            with self._text(recording.pulse_times, "recording.pulse_times") as text:
                times = read_pulse_times(text, recording.epoch, self.own_clocks)
            recording = recording.changed(pulse_times=format_table({"time_s": times.cells()}))
        return recording if self.own_clocks else from_the_epoch(recording)

    def platform(self, role: str) -> Platform:
        """Return a platform with its track, whether an orbit or a log, its track's correction and its patterns."""
        platform = self.description.platforms[role]
        if platform.antenna:
            platform = platform.changed(antenna=self._antenna(role, platform.antenna))
        if platform.track_correction is not None:
            with self._text(platform.track_correction, f"{role}.track_correction") as text:
                platform = platform.changed(track_correction=parse_track(text).text())
                for note in stored_log(text).notes:
                    log.warning("%s.track_correction: %s", role, note)
        if platform.track is None:
            return platform
        with self._text(platform.track, f"{role}.track") as text:
            if orbit := self._orbit(platform, text):
                return platform.changed(track=orbit, satellite=None)
            return self._with_log(role, platform, text)

    def _antenna(self, role: str, antenna: Antenna) -> Antenna:
        """Return an antenna with its measured patterns read in."""
        for key in PATTERN_TABLES:
            if (value := getattr(antenna, key)) is not None:
                with self._text(value, f"{role}.antenna.{key}") as text:
                    antenna = antenna.changed(**{key: parse_pattern(text).text()})
        return antenna

    def _orbit(self, platform: Platform, text: str) -> str | None:
        """Return the text that a product stores for an orbit, or None if ``text`` holds no orbit."""
        epoch = self.description.recording.epoch
        orbit = None if is_gpx(text) else parse_orbit(text, platform.satellite, epoch)
        if orbit is None:
            return None
        if given := [key for key in LOG_KEYS if getattr(platform, key) is not None]:
            raise BisarError(f"it is an orbit, and {given[0]} describes a log. Remove that key.")
        if isinstance(orbit, Elements) and orbit.unfit:
            if orbit.form != "TLE" or platform.track is not text:
                raise BisarError(orbit.unfit)
            log.warning("The TLE is unfit: %s", orbit.unfit)  # a product may hold such a set, and must still open
        if epoch is not None:
            warn_if_doubtful(orbit, epoch)
        return orbit.text()

    def _with_log(self, role: str, platform: Platform, text: str) -> Platform:
        """Return the platform with the navigation log in ``text`` as its track, and warn of what was assumed."""
        from bisarcli.description.logs.reading import LogOptions, read_log  # slow to import

        inline = platform.track is text
        options = LogOptions(
            self.description.origin,
            self.description.recording.epoch,
            platform.track_columns or {},
            platform.track_frame or ("enu" if inline and is_stored(text) else None),
            platform.track_geoid_m,
            self.own_clocks,
            platform.track_time_offset_s,
        )
        found = read_log(text, options)
        file = LogFile("its table" if inline else str(platform.track), found.lines.tolist(), found.fix_changes)
        for note in found.notes:
            log.warning("%s.track: %s: %s", role, file.name, note)
        return platform.with_log(found.text(), file)

    @contextmanager
    def _text(self, value: str, key: str) -> Iterator[str]:
        """Yield the text of the table that a key holds or names. An error about it names the key and the file."""
        if "\n" in value:
            with about(key):
                yield value
        else:
            path = beside(self.folder, value)
            with about(key), about(path):
                yield read_text(path)


def beside(folder: Path, name: str) -> Path:
    """Return the path of a file that a geometry file in ``folder`` names, perhaps with Windows's backslashes."""
    path = folder / Path(name).expanduser()
    from_windows = folder / name.replace("\\", "/")
    return from_windows if from_windows.exists() and not path.exists() else path


def read_description(
    path: Path | None, complete: Completion | None = None, overrides: Sequence[Override] = ()
) -> Description:
    """Read and check a scenario, acquisition or sidecar file, or standard input for None, and its tables.

    ``overrides`` change keys, and ``complete`` then adds what a recording itself says, before the values are checked.
    """
    with about(path or "standard input"):
        description = parse_description(read_text(path), complete, overrides)
        return _with_tables(description, path.parent if path else Path())


def description_from(given: Mapping[str, Any] | Description, overrides: Sequence[Override] = ()) -> Description:
    """Return a checked description from a dictionary or another description, with ``overrides`` applied.

    Tables that it names are sought in the working folder.
    """
    text = dump_description(given) if isinstance(given, Description) else as_yaml(given)
    return _with_tables(parse_description(text, None, overrides, written=False), Path())


def _with_tables(description: Description, folder: Path) -> Description:
    offsets_s = [abs(platform.track_time_offset_s or 0) for platform in description.platforms.values()]
    tables = _TableLoader(folder, description, own_clocks=max(offsets_s) > UNIX_SPAN_S[0])
    platforms = {role: tables.platform(role) for role in description.platforms if getattr(description, role)}
    return description.changed(recording=tables.recording(), **platforms)
