"""Small files that go with a recording: its per-pulse gains, and a replica of its pulse."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.description.schema import required
from bisarcli.description.tables import parse_table
from bisarcli.errors import BisarError, about
from bisarcli.formats.arrays import as_stream, choose
from bisarcli.formats.containers import read_arrays
from bisarcli.formats.spool import spool_if_pipe
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.text_files import read_text
from bisarcli.runtime.arrays import Array, Complexes

_ARRAY_ENDINGS = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc")
_PER_PULSE: dict[str, type] = {"pulse_ok": bool, "silent": bool, "beam_gains": float}


def is_export(arrays: Mapping[str, Any]) -> bool:
    """Return whether these are the variables of a .mat file that `export` made of echoes or a stream."""
    names = arrays.keys()
    return bool("data" in names and names & {"pulse_ok", "replica"} and names & {"slow_time", "pulse", "time"})


def exported_arrays(files: Sequence[Mapping[str, Any]], kind: str) -> dict[str, Array]:
    """Return what `export` kept beside the samples of these files: each pulse's mask and gain, and the replica."""
    kept: dict[str, Array] = {}
    if not all(map(is_export, files)):
        return kept
    per_pulse = {} if kind == "stream" else _PER_PULSE
    for name, dtype in per_pulse.items():
        if all(name in arrays and np.prod(arrays[name].shape) == arrays["data"].shape[0] for arrays in files):
            kept[name] = np.concatenate([np.ravel(arrays[name][:]).real for arrays in files]).astype(dtype)
    if "replica" in files[0] and kind in ("raw", "stream"):
        replica = as_stream(choose(files[0], "replica", "its replica"))[:]
        if not (np.isfinite(replica).all() and replica.any()):
            raise BisarError("its replica is no pulse of finite samples. Remove that variable.")
        kept["replica"] = replica
    return kept


def read_gains(path: Path, shape: tuple[int, ...]) -> Complexes:
    """Return the factor [pulse] for each pulse of echoes of ``shape``, from an array or a table of gain or gain_db."""
    with about(path):
        if path.suffix.lower() in _ARRAY_ENDINGS:
            vectors = [np.ravel(array[:]) for array in read_arrays(path).values() if np.prod(array.shape) == shape[0]]
        else:
            table = parse_table(read_text(path), [("gain",), ("gain_db",)], {})
            with np.errstate(over="ignore"):
                vectors = [table.numbers("gain") if "gain" in table.cells else 10 ** (table.numbers("gain_db") / 20)]
        if len(shape) != 2 or len(vectors) != 1 or len(vectors[0]) != shape[0]:
            raise BisarError(f"it does not hold exactly one gain for each of the {shape[0]} pulses. Give one a pulse.")
    return np.asarray(vectors[0], np.complex64)


def read_replica(path: Path, acquisition: Acquisition) -> Complexes:
    """Return the recorded pulse [sample] in an array file, after checking its length against the radar's."""
    with about(path):
        if acquisition.recording.kind not in ("raw", "stream"):
            raise BisarError("a replica is for raw echoes, and these are already compressed. Leave --replica out.")
        copy = spool_if_pipe(path)
        arrays = read_arrays(copy.path if copy else path)
        replica: Complexes = as_stream(choose(arrays, "replica" if "replica" in arrays else None, str(path)))[:]
        if acquisition.recording.kind == "stream" and not acquisition.description.radar.pulse_duration_s:
            if not (np.isfinite(replica).all() and replica.any() and 1 < len(replica) < acquisition.timing.samples):
                raise BisarError("it is no pulse of finite samples, shorter than the stream. Give one pulse alone.")
            return replica
        duration_s = required(acquisition.description.radar.pulse_duration_s, "radar.pulse_duration_s")
        expected = duration_s * acquisition.timing.sample_rate_hz
        if not (np.isfinite(replica).all() and replica.any() and 0.5 * expected < len(replica) < 4 * expected + 64):
            raise BisarError(
                f"it is no pulse of about {expected:.0f} finite samples. Give it at the echoes' sample rate."
            )
    return replica
