"""`import`: somebody's recording to a product."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.correct.check.finding import warn
from bisarcli.correct.check.tracks import misplacements
from bisarcli.description.mappings import Overrides, as_overrides
from bisarcli.description.overrides import Override, dotted
from bisarcli.description.schema import SIMULATION_KEYS, Description, ListedChannel
from bisarcli.errors import BisarError, about
from bisarcli.formats.channels import samples_by_channel
from bisarcli.formats.companions import read_gains, read_replica
from bisarcli.formats.readers import read_files
from bisarcli.formats.reading import ReadOptions, ReadResult
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.channels import of_channel
from bisarcli.geometry.resolution import warn_if_aliased
from bisarcli.product.edits import refuse_idle_edits
from bisarcli.product.fitted_logs import with_fitted_logs
from bisarcli.product.model import Deferred, Product, Region, Samples
from bisarcli.product.parts import index_parts
from bisarcli.product.pulses import some_pulses, with_held_beams
from bisarcli.product.screening import screened
from bisarcli.product.text_files import description_from
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes

log = logging.getLogger(__name__)

File = str | PathLike[str]


def import_recording(
    files: File | Sequence[File],
    *,
    geometry: File | None = None,
    conjugate: bool = False,
    gains: File | None = None,
    replica: File | None = None,
    pulses: str | None = None,
    overrides: Overrides = (),
    **reading: object,
) -> Product:
    """Make a product of the files' pulses, one file after another, with the acquisition that ``geometry`` describes."""
    recording = OpenRecording.of(
        files,
        geometry=geometry,
        conjugate=conjugate,
        gains=gains,
        replica=replica,
        pulses=pulses,
        overrides=overrides,
        **reading,
    )
    return next(recording.products(recording.chosen_channels()))


@dataclass(frozen=True)
class OpenRecording:
    """A recording's files and its description, read once, from which the product of any channel can be made."""

    paths: list[Path]
    geometry: Path | None
    options: ReadOptions
    source: ReadResult
    gains: File | None
    replica: File | None
    pulses: str | None

    @classmethod
    def of(
        cls,
        files: File | Sequence[File],
        *,
        geometry: File | None,
        gains: File | None,
        replica: File | None,
        pulses: str | None,
        overrides: Overrides,
        **reading: object,
    ) -> "OpenRecording":
        """Open the files, with the arguments of ``import_recording``."""
        if isinstance(files, np.ndarray) and files.dtype.kind not in "UO":
            raise BisarError("import_recording reads files. For an array, call from_array(samples, geometry).")
        if isinstance(geometry, Mapping):
            raise BisarError("geometry is a file's path here. Change its keys with overrides, or call from_array.")
        paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
        options = ReadOptions(overrides=as_overrides(overrides), **reading)  # type: ignore[arg-type]
        if unread := [one.where[0] for one in options.overrides if one.where[0] in SIMULATION_KEYS]:
            raise BisarError(f"--set {unread[0]}: only simulate reads that key. Leave it out.")
        described_in = None if geometry is None else Path(geometry)
        return cls(paths, described_in, options, read_files(paths, described_in, options), gains, replica, pulses)

    def chosen_channels(self, or_all: bool = False) -> Sequence[ListedChannel]:
        """Return the listed channel that --channel picks, or else with ``or_all`` all of them. None may be listed."""
        description = self.source.description
        if not description.channels or (or_all and self.options.channel is None):
            return description.channels or ()
        with about(self.geometry or self.paths[0]):
            channel = description.listed_channel(self.options.channel)
        return [channel] if channel else []

    def products(self, channels: Sequence[ListedChannel]) -> Iterator[Product]:
        """Yield the product of each of the ``chosen_channels``, or the only one if there are none."""
        source = self.source
        description = source.description
        with about(self.geometry or self.paths[0]):
            if self.options.overrides and self.geometry is None:
                description = _overridden(source, self.options.overrides)
            samples = samples_by_channel(source.channels, description, channels) if channels else [source.samples]
            shared = with_fitted_logs(fitted_acquisition(description, samples[0].shape))
            acquisitions = [of_channel(shared, channel) for channel in channels] or [shared]
        for own, acquisition in zip(samples, acquisitions, strict=True):
            yield self._product(own, acquisition, is_first=acquisition is acquisitions[0])

    def _product(self, samples: Samples, acquisition: Acquisition, is_first: bool) -> Product:
        source = self.source
        conjugate = self.options.conjugate
        factors = None if self.gains is None else read_gains(Path(self.gains), samples.shape)
        converted = _Converted(samples, conjugate and not source.conjugated, factors)
        product = Product(acquisition.recording.kind, converted, acquisition, arrays=source.arrays)
        if self.pulses is not None:  # first, so that the other pulses are neither read nor warned of
            product = _with_only(product, self.pulses)
            acquisition = product.acquisition
        if is_first:  # the channels share their platforms
            warn_of_the_geometry(acquisition)
        if product.kind != "stream":
            with about(self.paths[0]):
                product = screened(product)
        warned = warn(product, [] if acquisition.platforms.out_of_time else misplacements(acquisition))
        pulse = source.arrays.get("replica") if self.replica is None else read_replica(Path(self.replica), acquisition)
        if pulse is not None:
            product = replace(product, arrays={**product.arrays, "replica": pulse.conj() if conjugate else pulse})
        row_bytes = 2 * math.prod(samples.shape[1:]) * SAMPLE_BYTES
        data = Deferred.by_rows(product.data.shape, product.data.__getitem__, "import", row_bytes)
        return product.after("import", self._settings(product, warned), data=data)

    def _settings(self, product: Product, warned: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the history notes of the import of ``product``."""
        options = self.options
        channel = product.acquisition.description.channel
        if channel and self.source.description.channels:
            options = replace(options, channel=channel.name)
        names = {key: Path(file).name for key, file in (("gains", self.gains), ("replica", self.replica)) if file}
        files = [path.name for path in self.paths]
        settings = {"files": files, **options.given(), "conjugate": options.conjugate, **names, **warned}
        if self.pulses:
            settings["pulses"] = self.pulses
        if options.overrides:
            settings["set"] = [dotted(one.where) for one in options.overrides]
        return settings | {"masked_pulses": int((~product.pulse_ok).sum())}


def _with_only(product: Product, pulses: str) -> Product:
    """Return the part that `crop --pulses` would keep.

    Either end may be left out, and the beams keep their pointing.
    """
    if pulses.startswith(":"):
        pulses = f"0{pulses}"
    if pulses.endswith(":"):
        pulses += str(product.data.shape[0] - 1)
    part = some_pulses(replace(product, acquisition=with_held_beams(product.acquisition)), pulses)
    if part.data.shape[0] < min(product.data.shape[0], 2):
        raise BisarError(f"--pulses {pulses} leaves one pulse. Keep at least two.")
    return part


def warn_of_the_geometry(acquisition: Acquisition) -> None:
    """Warn if a log misses the pulses' times, if the PRF aliases the scene, or if an orbit is below the horizon."""
    if roles := acquisition.platforms.out_of_time:
        log.warning(
            "The %s's log does not cover the pulses' times. Before focusing, give track_time_offset_s, or let "
            "`bisar calibrate` find it.",
            roles[0],
        )
    else:
        warn_if_aliased(acquisition)
    acquisition.platforms.warn_if_below_the_horizon()


@dataclass(frozen=True)
class _Converted:
    """Samples that are conjugated if asked, and multiplied by each pulse's gain, as they are sliced."""

    samples: Samples
    conjugate: bool
    gains: Complexes | None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape

    def __getitem__(self, index: Region | slice) -> Complexes:
        block: Complexes = self.samples[index]
        block = block.conj() if self.conjugate else block
        if self.gains is None:
            return block
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked
            rows: slice = index_parts(index)[0]
            return block * self.gains[rows, None]


def _overridden(source: ReadResult, overrides: Sequence[Override]) -> Description:
    """Return the geometry that the files themselves hold, with overrides that an edit of its sidecar could make."""
    own = fitted_acquisition(source.description, source.samples.shape)
    changed = description_from(own.description, overrides)
    refuse_idle_edits(Product(own.recording.kind, source.samples, own), Acquisition(changed))
    return changed


def fitted_acquisition(
    description: Description, shape: tuple[int, ...], turn: str = "give --transpose."
) -> Acquisition:
    """Return the checked acquisition of an array of ``shape``, with that size filled in.

    ``turn`` is the advice for an array that seems to be transposed.
    """
    acquisition = Acquisition(description.without_simulation().without("product_id"))
    if len(shape) == 1:
        acquisition = acquisition.with_recording(samples=shape[0])
        acquisition.check()
        return acquisition
    stated = (acquisition.recording.pulses or acquisition.timing.listed_pulses, acquisition.recording.samples)
    if any(size not in (None, found) for size, found in zip(stated, shape, strict=True)):
        swapped = all(size in (None, found) for size, found in zip(stated, shape[::-1], strict=True))
        described = " of ".join(
            f"{size} {name}" for size, name in zip(stated, ("pulses", "samples"), strict=True) if size
        )
        fix = f"If the array is [sample, pulse], {turn}" if swapped else "Make them agree."
        raise BisarError(f"it describes {described}, and the array has {shape[0]} pulses of {shape[1]}. {fix}")
    acquisition = acquisition.with_recording(pulses=shape[0], samples=shape[1])
    recording = acquisition.recording
    prf_hz = description.radar.prf_hz
    if prf_hz and recording.first_pulse_s is None and recording.pulse_times is None:
        log.warning("recording.first_pulse_s is not given, so the middle pulse is taken to leave at slow time 0.")
        acquisition = acquisition.with_recording(first_pulse_s=-(shape[0] - 1) / 2 / prf_hz)
    acquisition.check()
    return acquisition
