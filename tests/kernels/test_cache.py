"""The cache of compiled kernels, which leans on numba's private parts. `make test-numba` runs these too."""

import errno
import importlib
import sys
from pathlib import Path

import pytest

from bisarcli.kernels.compiler import cache as kernel_cache
from bisarcli.kernels.compiler import fingerprint

SOURCES = {
    "__init__": "",
    "constants": "GAIN = 2.0\nOFFSET = 1.0\n",
    "shapes": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: float\n    b: float\n",
    "helpers": "from bisarcli.kernels.compiler.jit import helper\nfrom toy import constants\n"
    "@helper\ndef shifted(x):\n    return x + constants.OFFSET\n",
    "kernels": "from bisarcli.kernels.compiler.jit import kernel\nfrom toy.constants import GAIN\n"
    "from toy.helpers import shifted\nfrom toy.shapes import Pair\n"
    "@kernel\ndef line(pair: Pair):\n    return GAIN * shifted(pair.a)\n",
    "unrelated": "from bisarcli.kernels.compiler.jit import kernel\n@kernel\ndef other(x):\n    return x + 1\n",
    "starred": "from bisarcli.kernels.compiler.jit import kernel\n"
    "@kernel\ndef inner(*both):\n    return both[0] + both[1]\n@kernel\ndef outer(a, b):\n    return inner(a, b)\n",
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a toy package anew, as a new process would, and gives its kernel's result and whether it was cached."""
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("BISAR_CACHE", str(tmp_path / "cache"))

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        fingerprint.source_digest.cache_clear()
        kernel_cache._folder.cache_clear()

    def run():
        forget()
        importlib.import_module("toy.unrelated")
        module = importlib.import_module("toy.kernels")
        return module.line(module.Pair(a=3.0, b=5.0)), bool(module.line.stats.cache_hits)

    yield run
    forget()


def test_a_kernel_is_compiled_again_for_just_the_edits_that_reach_it(start, tmp_path):
    assert [start(), start()] == [(8, False), (8, True)]
    for name, old, new, wanted in [
        ("unrelated", "+ 1", "+ 2", (8, True)),
        ("constants", "GAIN = 2", "GAIN = 3", (12, False)),
        ("constants", "OFFSET = 1", "OFFSET = 2", (15, False)),
        ("helpers", "x +", "x -", (3, False)),
        ("shapes", "a: float\n    b", "b: float\n    a", (3, False)),
    ]:
        path = tmp_path / "toy" / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        assert start() == wanted


@pytest.mark.parametrize(("first", "second"), [("outer", "inner"), ("inner", "outer")])
def test_a_kernel_is_loaded_once_whether_python_or_a_kernel_called_it_first(start, first, second):
    for name in (first, second, "inner"):
        start()
        module = importlib.import_module("toy.starred")
        assert [getattr(module, name)(1, 2.5) for _ in range(3)] == [3.5] * 3
        assert module.inner.stats.cache_hits.total() <= 1
    assert module.inner.stats.cache_hits.total() == 1


def test_a_damaged_kernel_is_rebuilt(start, tmp_path):
    start()
    (path,) = (tmp_path / "cache").rglob("*.nbc")
    whole = path.read_bytes()
    for damaged in (b"", whole[:100], whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]):
        path.write_bytes(damaged)
        assert [start(), start()] == [(8, False), (8, True)]


def test_a_full_cache_or_none_is_done_without(start, tmp_path, monkeypatch):
    def full(path, contents):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert start() == (8, False)
    assert not list((tmp_path / "cache" / "kernels").iterdir())
    monkeypatch.setattr(kernel_cache, "_roots", lambda: [tmp_path / "toy" / "kernels.py"])
    assert start() == (8, False)


def test_backprojection_is_keyed_by_the_constants_and_the_code_of_other_modules(monkeypatch):
    module = importlib.import_module("bisarcli.kernels.backprojection.kernel")
    kernels = [one for one in vars(module).values() if isinstance(getattr(one, "_cache", 0), kernel_cache.KernelCache)]
    read = set()
    monkeypatch.setattr(fingerprint, "source_digest", lambda name: read.add(name))
    before = [fingerprint.fingerprint(one.py_func) for one in kernels]
    assert {
        "bisarcli.kernels.language.values",
        "bisarcli.kernels.backprojection.adding",
        "bisarcli.geometry.delay",
    } <= read
    assert "bisarcli.kernels.simulation" not in read
    monkeypatch.setattr(module, "LONG", 0)
    assert [fingerprint.fingerprint(one.py_func) for one in kernels] != before
