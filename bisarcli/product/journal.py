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

_LONG_RUN_S = 1.0
_WORTH_STORING_S = 40e-9  # a sample
_RECORD = struct.Struct("<4qqI")  # the region's bounds, then the samples' bytes and checksum
_Bounds = tuple[int, ...]


@contextmanager
def resumable(data: Deferred, path: Path | None, product_id: str) -> Iterator[Iterator[tuple[Region, Complexes]]]:
    """The blocks of ``data``: first those that a killed run left, then the rest as they are computed."""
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
    return (*(int(end) for part in region for end in (part.start, part.stop)), 0, 0)[:4]


class _Journal:
    def __init__(self, path: Path, key: bytes) -> None:
        self._path = path
        self._key = key
        self._file: IO[bytes] | None = None
        self._given_up = False

    def blocks(self, data: Deferred) -> Iterator[tuple[Region, Complexes]]:
        if self._path.exists() and (file := self._opened()):
            remaining = {_bounds(region): region for region in data.regions}
            for bounds, samples in self._records(file):
                if region := remaining.pop(bounds, None):
                    yield (
                        region,
                        samples.reshape(
                            -1, *(part.stop - part.start for part in region[1:]), *data.shape[len(region) :]
                        ),
                    )
            if finished := len(data.regions) - len(remaining):
                log.info("Resuming: %d of %d blocks were already finished.", finished, len(data.regions))
            data = replace(data, regions=list(remaining.values()))

        started = time.monotonic()
        samples_done = 0
        held: list[tuple[Region, Complexes]] = []
        for region, block in data.blocks():
            samples_done = samples_done + block.size
            elapsed_s = time.monotonic() - started
            # Until the run proves long, its first blocks wait in memory.
            held = [*held, (region, block)] if elapsed_s > _WORTH_STORING_S * samples_done else []
            if elapsed_s > _LONG_RUN_S:
                for pair in held:
                    self._append(*pair)
                held = []
            held = held[-4:]
            yield region, block

    def _opened(self) -> IO[bytes] | None:
        """The journal, locked and begun anew unless it is this run's. None if another run has it."""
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
        """Up to the first that is torn or damaged, where the journal is cut off."""
        size = file.seek(0, 2)
        place = file.seek(len(self._key))
        while len(head := file.read(_RECORD.size)) == _RECORD.size:
            *bounds, count, checksum = _RECORD.unpack(head)
            if (
                not 0 < count <= size - place
                or zlib.crc32(payload := file.read(count), zlib.crc32(head[:-4])) != checksum
            ):
                break
            place = file.tell()
            yield tuple(bounds), np.frombuffer(payload, np.complex64)
        file.truncate(place)

    def _append(self, region: Region, block: Complexes) -> None:
        if file := self._opened():
            payload = np.asarray(block, np.complex64).tobytes()
            head = _RECORD.pack(*_bounds(region), len(payload), 0)[:-4]
            try:
                file.write(head + struct.pack("<I", zlib.crc32(payload, zlib.crc32(head))) + payload)
            except OSError:  # the product needs the disk more
                self.close(keep=False)

    def close(self, keep: bool) -> None:
        if self._file:
            if not keep:
                self._path.unlink(missing_ok=True)
            self._file.close()
            self._file = None
