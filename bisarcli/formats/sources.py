"""Each format's files, with their geometry, as one complex array."""

import logging
import math
from dataclasses import replace
from pathlib import Path

from bisarcli.description.schema import Description
from bisarcli.errors import BisarError, about
from bisarcli.formats import gnu_radio, gotcha
from bisarcli.formats.arrays import ComplexView, Concatenated, FillMasked, as_echoes, as_stream, choose, joined
from bisarcli.formats.axes import split_channels
from bisarcli.formats.bare import BareLayout
from bisarcli.formats.binary import OneChannel
from bisarcli.formats.channels import channels_to_read, stored_count
from bisarcli.formats.coding import Coding
from bisarcli.formats.companions import exported_arrays, is_export
from bisarcli.formats.containers import read_arrays
from bisarcli.formats.headers import with_header_rate
from bisarcli.formats.inspection import header_period, true_coding
from bisarcli.formats.nga.cphd_reading import import_cphd
from bisarcli.formats.reading import ReadOptions, ReadResult, line_samples, require_geometry
from bisarcli.formats.real_samples import downconverted
from bisarcli.formats.sigmf.timeline import PlacedSamples, SampleTiming, placed, runs_of
from bisarcli.formats.spool import given_name
from bisarcli.formats.wav import is_wav, read_wav
from bisarcli.product.inputs import open_input
from bisarcli.product.model import Samples
from bisarcli.product.text_files import read_description

log = logging.getLogger(__name__)

_SAME_RATE = 0.01  # a clock's error is far less, and a decimation that the header missed far more


def from_cphd(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read one channel of one CPHD file, which holds its own geometry."""
    with about(paths[0]):
        if len(paths) > 1 or geometry:
            raise BisarError(
                "a CPHD file holds its own geometry. Import it alone, and edit the sidecar to change that."
            )
        vectors, description = import_cphd(paths[0], options.channel, options.conjugate)
        return ReadResult(vectors, description, {"pulse_ok": vectors.pulse_ok}, conjugated=True)


def from_gotcha(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read Gotcha files as one phase history, with their own geometry unless a geometry file is given."""
    files = []
    pieces = []
    for path in paths:
        with about(path):
            files.append(read_arrays(path))
            pieces.append(as_echoes(choose(files[-1], gotcha.SAMPLES, str(path)), True, str(path)))
    description = read_description(geometry, overrides=options.overrides) if geometry else None
    with about(paths[0]):
        return ReadResult(Concatenated(pieces), description or gotcha.describe(files))


def from_arrays(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read one array from each .npy, .npz, MATLAB or HDF5 file, and join them along the first axis."""
    files = []
    for path in paths:
        with about(path):
            files.append(read_arrays(path))
    description = _described(paths, geometry, options)
    pieces = []
    for path, arrays in zip(paths, files, strict=True):
        with about(path):
            view = choose(
                arrays, options.variable or ("data" if is_export(arrays) else None), given_name(path), options
            )
            channels = _channels_of(view, path, description, options)
            _warn_of_headers(channels[0], path, description, options)
            if view.unwritten:
                channels = [FillMasked(one, view.unwritten, given_name(path)) for one in channels]
            pieces.append([downconverted(one, description, options) if options.real else one for one in channels])
    with about(paths[0]):
        as_exported = options.variable in (None, "data") and not (options.transpose or options.axes)
        kept = exported_arrays(files, description.recording.kind) if as_exported else {}
        return replace(ReadResult.of(joined(pieces), description), arrays=kept)


def _channels_of(view: Samples, path: Path, description: Description, options: ReadOptions) -> list[Samples]:
    """Return the channels to read of an array, each as [pulse, sample] or as one row."""
    stream = description.recording.kind == "stream"
    has_more_axes = sum(size > 1 for size in view.shape) > 1 if stream else len(view.shape) > 2
    if options.axes or (has_more_axes and (description.channels or options.channel is not None)):
        stored = split_channels(view, options, stream)
        return [stored[number] for number in channels_to_read(description, options, len(stored))]
    if options.channel is not None and not description.channels:
        raise BisarError(
            "--channel does nothing for an array of one channel, unless channels are listed. Leave it out."
        )
    if stream and options.transpose and not has_more_axes:
        raise BisarError("a stream is one row, so --transpose does nothing. Leave it out.")
    return [as_stream(view) if stream else as_echoes(view, options.transpose, str(path))]


def from_bare_samples(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read files of bare samples, laid out as the options say, and join them along the first axis.

    They are tested as one, so that all are read alike.
    """
    description = _described(paths, geometry, options)
    options = replace(options, channels=stored_count(description, options))
    files = []
    for path in paths:
        with about(path):
            _refuse_a_header_as_samples(path, options)
            layout = BareLayout.of(options, line_samples(description, options.real))
            numbers = channels_to_read(description, options, layout.channels)
            files.append(layout.stored(path))
    coding = Coding().as_typed(layout.dtype)
    with about(paths[0]):
        if not options.literal:
            coding = true_coding(coding, Concatenated(files), given_name(paths[0]))
            layout = layout.checked(Concatenated(files), coding, given_name(paths[0]))
    pieces = []
    for path, stored in zip(paths, files, strict=True):
        with about(path):
            channels = [OneChannel(layout.ordered(stored), number, coding) for number in numbers]
            pieces.append([_complex(one, path, description, options) for one in channels])
    with about(paths[0]):
        return ReadResult.of(joined(pieces), description)


def from_wav(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read WAV files, and join them along the first axis. Their header may give the sample rate."""
    wavs = []
    pieces = []
    for path in paths:
        with about(path):
            wavs.append(read_wav(path))
    description = _described(paths, geometry, options)
    with about(paths[0]):
        description = with_header_rate(description, [wav.rate_hz for wav in wavs], options.real, "WAV")
    for path, wav in zip(paths, wavs, strict=True):
        with about(path):
            channels = wav.tracks // (1 if options.real else 2)
            if options.channels not in (None, 1, channels):
                raise BisarError(f"its header makes --channels {channels}. Leave that option out.")
            stored = wav.stored(line_samples(description, options.real), options.real)
            numbers = channels_to_read(description, options, channels)
            coding = wav.coding(stored)
            if not options.literal:
                coding = true_coding(coding, stored, given_name(path))
            _warn_of_headers(stored, path, description, options)
            pieces.append([_complex(OneChannel(stored, one, coding), path, description, options) for one in numbers])
    with about(paths[0]):
        return ReadResult.of(joined(pieces), description)


def from_gnu_radio(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read GNU Radio's files with inline headers, with NaN for the samples that their times skip."""
    description = _described(paths, geometry, options)
    count = stored_count(description, options)
    pieces = []
    for path in paths:
        with about(path):
            numbers = channels_to_read(description, options, count)
            segments = gnu_radio.read_segments(path)
            header_rate_hz = next(segment.rate_hz for segment in segments if segment.size)
            description = with_header_rate(description, [header_rate_hz], options.real, "GNU Radio")
            rate_hz = (description.radar.sample_rate_hz or 0) * (2 if options.real else 1)
            timed = math.isclose(header_rate_hz, rate_hz, rel_tol=_SAME_RATE)
            timing = SampleTiming(rate_hz, line_samples(description, options.real), description.radar.prf_hz)
            recording = gnu_radio.as_recording(path, segments, replace(options, channels=count), timed)
            runs = [runs_of([replace(recording, channel=number)]) for number in numbers]
            channels = [PlacedSamples(placed(one, timing), timing.line) for one in runs]
            pieces.append([_complex(one, path, description, options) for one in channels])
    with about(paths[0]):
        return ReadResult.of(joined(pieces), description)


def _warn_of_headers(stored: Samples, path: Path, description: Description, options: ReadOptions) -> None:
    if not options.literal and (period := header_period(stored, description.recording.kind != "stream")):
        log.warning(
            f"{given_name(path)}: every {period:,} real values, a few count or never change, so there seem to be "
            "headers among the samples. Save it without them, or cut each pulse's off with `bisar crop --samples`."
        )


def _refuse_a_header_as_samples(path: Path, options: ReadOptions) -> None:
    with open_input(path) as file:
        signed = file.read(8).startswith((b"\x93NUMPY", b"\x89HDF\r\n", b"MATLAB ")) or is_wav(path)
    if (signed or path.suffix in (".sigmf", ".sigmf-meta")) and not options.header_bytes:
        raise BisarError("it gives its own layout, which would be read as samples. Leave --sample-type out.")


def _described(paths: list[Path], geometry: Path | None, options: ReadOptions) -> Description:
    with about(paths[0]):
        geometry = require_geometry(geometry)
    return read_description(geometry, overrides=options.overrides)


def _complex(stored: Samples, path: Path, description: Description, options: ReadOptions) -> Samples:
    """Return complex samples for stored ones, which are real or have a last axis of I and Q."""
    return downconverted(stored, description, options) if options.real else ComplexView(str(path), (stored,))
