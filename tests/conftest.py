import functools
import logging
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest
import yaml
from hypothesis import settings
from support.paths import ROOT
from support.scenarios import scenario

from bisarcli.cli.console import log
from bisarcli.cli.main import main
from bisarcli.runtime.resources import allowance

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _fresh_log():
    """A command sets the log up for its whole process, which here the next test shares."""
    log.handlers = []
    log.setLevel(logging.NOTSET)


def pytest_addoption(parser):
    parser.addoption("--device", help="Where the tests marked any_device backproject, such as opencl or opencl:1.")


@pytest.fixture(autouse=True)
def _chosen_device(request):
    """With --device, a marked test does all but its fast backprojections there, and must do at least one."""
    device = request.config.getoption("--device")
    if not (device and request.node.get_closest_marker("any_device")):
        yield
        return
    from bisarcli.focus.backprojection import on_device, stage

    backproject = stage.backproject

    @functools.wraps(backproject)
    def there(product, **options):
        return backproject(product, **options | ({} if options.get("method") == "fast" else {"device": device}))

    watched = mock.patch.object(on_device.Workspace, "finish", autospec=True, side_effect=on_device.Workspace.finish)
    with mock.patch.object(stage, "backproject", there), watched as finish:
        yield
    assert finish.called


@pytest.fixture
def bisar(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        outcome = Outcome(main([*line.split(), *map(str, more)]), *capsys.readouterr())
        allowance.threads = allowance.memory_bytes = None
        assert outcome.status == status, outcome.err
        if status == 1:
            assert outcome.out == ""
            assert outcome.err.count("error: ") == 1
            assert "unexpected" not in outcome.err
        return outcome

    return run


@pytest.fixture
def save(tmp_path):
    def write(values, name="s.yaml"):
        (tmp_path / name).write_text(yaml.safe_dump(values))
        return tmp_path / name

    return write


@pytest.fixture
def chain(bisar, save):
    """``bisar``, in a folder that holds s.yaml, raw.h5, rc.h5 and image.h5."""
    save(scenario())
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar("backproject rc.h5 -o image.h5")
    return bisar


@pytest.fixture(scope="session")
def data():
    """The folder of measured data."""
    for folder in (os.environ.get("BISAR_DATA"), ROOT.parent / "shared" / "data"):
        if folder and Path(folder, "gotcha").is_dir():
            return Path(folder).resolve()
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    return stop("the measured data are not in $BISAR_DATA or ../shared/data")
