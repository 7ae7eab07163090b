"""SigMF files, with their geometry, as one complex array."""

from pathlib import Path

from bisarcli.errors import BisarError, about
from bisarcli.formats.arrays import ComplexView
from bisarcli.formats.headers import with_sigmf_values
from bisarcli.formats.reading import ReadOptions, ReadResult, line_samples, require_geometry
from bisarcli.formats.real_samples import downconverted
from bisarcli.formats.sigmf.files import SigmfRecording, each_once, open_recordings
from bisarcli.formats.sigmf.site import TimeAndPlace
from bisarcli.formats.sigmf.timeline import PlacedSamples, SampleTiming, placed, runs_of
from bisarcli.product.text_files import read_description


def from_sigmf(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read SigMF recordings as one array, with NaN in the gaps that they declare.

    Their metadata fill in what the geometry file leaves out.
    """
    recordings: list[SigmfRecording] = []
    for path in each_once(paths):
        with about(path):
            geometry = require_geometry(geometry)
            recordings += open_recordings(path, None if options.channel is None else str(options.channel))
    with about(paths[0]):
        real = _are_real(recordings, options)
        runs = runs_of(recordings)
    description = read_description(geometry, TimeAndPlace(runs, recordings).complete, options.overrides)
    with about(paths[0]):
        for recording in recordings:
            rate_hz = (recording.metadata.fields.sample_rate or 0) / (2 if real else 1)
            description = with_sigmf_values(description, rate_hz, _frequency_hz(recording), real)
        radar = description.radar
        line = line_samples(description, real)
        stored_rate_hz = radar.sample_rate_hz and radar.sample_rate_hz * (2 if real else 1)
        timing = SampleTiming(stored_rate_hz, line, radar.prf_hz)
        stored = PlacedSamples(placed(runs, timing), line)
        samples = downconverted(stored, description, options) if real else ComplexView(str(paths[0]), (stored,))
    return ReadResult(samples, description)


def _are_real(recordings: list[SigmfRecording], options: ReadOptions) -> bool:
    real = recordings[0].metadata.fields.real
    if any(recording.metadata.fields.real != real for recording in recordings):
        raise BisarError("some of the files are real, and some complex. Import them separately.")
    if not real and (options.real or options.intermediate_frequency_hz is not None):
        raise BisarError("its samples are complex, so --real and --intermediate-frequency do nothing. Leave them out.")
    return real


def _frequency_hz(recording: SigmfRecording) -> float | None:
    tunings_hz = {capture.frequency for capture in recording.metadata.captures} - {None}
    if len(tunings_hz) > 1:
        raise BisarError(f"{recording.name} retunes between its captures. Save each capture on its own.")
    return next(iter(tunings_hz), None)
