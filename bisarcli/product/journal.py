"""Resuming a long run that was killed, from a hidden journal of its finished blocks.

A journal serves only a run with the same inputs and settings. It survives a kill, and is removed when the run ends
in any other way, Ctrl-C included. Blocks that are quicker to redo than to store twice stay out of it.
"""

import fcntl
import hashlib
import logging
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from bisarcli.product.inputs import inputs_fingerprint
from bisarcli.product.model import Deferred, Region
from bisarcli.product.outputs import hidden_prefix, is_plain_file
from bisarcli.runtime.arrays import Complexes

log = logging.getLogger(__name__)

_LONG_RUN_S = 1.0  # a shorter run writes no journal
_WORTH_STORING_S = 40e-9  # for each sample; blocks that are computed faster are not stored
_MOST_HELD = 4  # blocks that wait in memory until the run proves long
_CHECKSUM_BYTES = 4
_RECORD = struct.Struct("<4qqI")  # the region's bounds, then the samples' bytes and checksum
_Bounds = tuple[int, ...]


@contextmanager
def resumable(data: Deferred, path: Path | None, product_id: str) -> Iterator[Iterator[tuple[Region, Complexes]]]:
    """Yield an iterator over the blocks of ``data``: first those that a killed run left, and then the rest.

    There is no journal unless the output ``path`` is a plain file and the command's inputs are known.
    """
    fingerprint = inputs_fingerprint()
    if path is None or fingerprint is None or not is_plain_file(path):
        yield data.blocks()
        return
    target = path.resolve()
    journal = _Journal(
        target.with_name(f"{hidden_prefix(target)}resume"),
        hashlib.sha256(f"{product_id}{fingerprint}".encode()).digest(),
    )
    killed = False
    try:
        yield journal.blocks(data)
    except SystemExit:
        killed = True
        raise
    finally:
        journal.close(keep=killed)


def _bounds(region: Region) -> _Bounds:
    """Return the start and stop of a region's rows and then of its columns, with zeros if it has only rows."""
    rows = region[0]
    columns = region[1] if len(region) > 1 else slice(0, 0)
    return int(rows.start), int(rows.stop), int(columns.start), int(columns.stop)


def _checksum(head: bytes, payload: bytes) -> int:
    """Return the CRC of a record: of its head, less the checksum's own field, and of its samples."""
    return zlib.crc32(payload, zlib.crc32(head[:-_CHECKSUM_BYTES]))


class _Journal:
    """A file that holds a key, which names its run, and then one record for each finished block."""

    def __init__(self, path: Path, key: bytes) -> None:
        self._path = path
        self._key = key
        self._file: IO[bytes] | None = None
        self._given_up = False

    def blocks(self, data: Deferred) -> Iterator[tuple[Region, Complexes]]:
        """Yield the blocks that the journal holds, and then compute, record and yield the others."""
        if self._path.exists() and (file := self._opened()):
            remaining = {_bounds(region): region for region in data.regions}
            for bounds, samples in self._records(file):
                if region := remaining.pop(bounds, None):
                    sliced_sizes = tuple(part.stop - part.start for part in region[1:])
                    row_shape = sliced_sizes + data.shape[len(region) :]
                    yield region, samples.reshape(-1, *row_shape)
            if finished := len(data.regions) - len(remaining):
                log.info("Resuming: %d of %d blocks were already finished.", finished, len(data.regions))
            data = replace(data, regions=list(remaining.values()))
        yield from self._computed(data)

    def _computed(self, data: Deferred) -> Iterator[tuple[Region, Complexes]]:
        """Compute and yield each block, and record it if the run is both long and slow."""
        started = time.monotonic()
        samples_done = 0
        held: list[tuple[Region, Complexes]] = []
        for region, block in data.blocks():
            samples_done += block.size
            elapsed_s = time.monotonic() - started
            if elapsed_s > _WORTH_STORING_S * samples_done:
                held.append((region, block))
            else:
                held = []
            if elapsed_s > _LONG_RUN_S:
                for held_region, held_block in held:
                    self._append(held_region, held_block)
                held = []
            held = held[-_MOST_HELD:]
            yield region, block

    def _opened(self) -> IO[bytes] | None:
        """Return the journal's file, locked, and emptied unless it is this run's; or None if another run has it."""
        if self._file is None and not self._given_up:
            self._given_up = True
            with suppress(OSError):
                file = self._path.open("ab+", buffering=0)
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError:
                    file.close()
                    raise
                self._file = file
                file.seek(0)
                if file.read(len(self._key)) != self._key:
                    file.truncate(0)
                    file.write(self._key)
        return self._file

    def _records(self, file: IO[bytes]) -> Iterator[tuple[_Bounds, Complexes]]:
        """Yield each record's bounds and flat samples. The journal is cut off at the first that is damaged."""
        size = file.seek(0, 2)
        place = file.seek(len(self._key))
        while place + _RECORD.size <= size:
            head = file.read(_RECORD.size)
            *bounds, count, checksum = _RECORD.unpack(head)
            if not 0 < count <= size - place:
                break
            payload = file.read(count)
            if _checksum(head, payload) != checksum:
                break
            place = file.tell()
            yield tuple(bounds), np.frombuffer(payload, np.complex64)
        file.truncate(place)

    def _append(self, region: Region, block: Complexes) -> None:
        if file := self._opened():
            payload = np.asarray(block, np.complex64).tobytes()
            bounds = _bounds(region)
            checksum = _checksum(_RECORD.pack(*bounds, len(payload), 0), payload)
            try:
                file.write(_RECORD.pack(*bounds, len(payload), checksum) + payload)
            except OSError:  # the product needs the disk more
                self.close(keep=False)

    def close(self, keep: bool) -> None:
        if self._file:
            if not keep:
                self._path.unlink(missing_ok=True)
            self._file.close()
            self._file = None
