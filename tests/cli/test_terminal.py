"""Tables, lists, help pages and messages at 80 columns."""

import json
import os
import re
import signal
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from support.scenarios import platform, points, scenario, simulated

from bisarcli.product.stages import STAGES
from bisarcli.report.isolines_picture import draw_isolines
from bisarcli.report.tables import distance


@pytest.fixture(autouse=True)
def _narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def fitting(text):
    """Assert that no line of the text passes 80 columns, and return it."""
    assert [line for line in text.splitlines() if len(line) > 80] == []
    return text


@pytest.mark.parametrize("name", ["", *STAGES])
def test_a_help_page_fits_and_is_not_cut_short(bisar, name):
    assert not re.search(r"\w,?\.\.\.$", fitting(bisar(f"{name} --help").out).partition("\n")[2], re.MULTILINE)


def test_tables_fit_and_each_row_has_its_own_figures(bisar, save):
    far = [{"position_m": [-1237.7, 21.1, 0], "name": "the corner reflector beside the old control tower " * 2}]
    save(scenario(targets=far))
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid -1245:-1230:0.5,14:28:0.5 -o image.h5")
    for line in ("example", "info image.h5"):
        fitting(bisar(line).out)
    fitting(bisar("plan s.yaml").out.rpartition("\n\n")[0])  # a pipe gets the pipeline as one line
    (target,) = json.loads(bisar("measure image.h5 --json").out)["targets"]
    table = fitting(bisar("measure image.h5").out)
    for cut in ("range", "azimuth"):
        shown = list(map(float, re.search(rf"^  {cut} (.*)", table, re.MULTILINE)[1].split()))
        wanted = [one[key] for key in ("irw_m", "pslr_db", "islr_db") for one in (target[cut], target[cut]["theory"])]
        assert shown == pytest.approx(wanted, abs=0.006)


def test_the_table_gives_a_listed_targets_offset(chain):
    sidecar = Path("image.geom.yaml")
    sidecar.write_text(yaml.safe_dump(yaml.safe_load(sidecar.read_text()) | {"targets": points([1.6, -0.2])}))
    assert float(re.search(r"offset (\S+) m", chain("measure image.h5").out)[1]) == pytest.approx(0.5, abs=0.02)
    assert "offset" not in chain("measure image.h5 --peaks 1").out


@pytest.mark.parametrize(
    ("length_m", "text"), [(0.12345, "0.1235 m"), (9069.18, "9069 m"), (9999.7, "10 km"), (1.37236e7, "13724 km")]
)
def test_a_distance_has_no_exponent(length_m, text):
    assert distance(length_m) == text


@pytest.mark.parametrize(
    ("line", "status", "hint"),
    [
        ("backprojection in.h5", 2, "Did you mean backproject?"),
        ("rangecomp in.h5 out.h5", 2, "the output after -o"),
        ("simulate demo -o raw.h5", 1, "`bisar example demo > demo`"),
        ("plan fmcw.yaml", 1, "`bisar example fmcw > fmcw.yaml`"),
    ],
)
def test_a_first_slip_gets_its_fix(bisar, line, status, hint):
    assert hint in " ".join(bisar(line, status=status).err.split())


def test_a_level_has_no_negative_zero(chain):
    assert " to 0.0 dB" in chain("show image.h5 --bare --max -0.01 -o bare.png").err


def test_a_closed_pipe_is_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(["bisar", "example", "demo"], stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, b"")


def test_the_isolines_say_which_platform_is_off_the_picture():
    figure = draw_isolines(simulated(scenario(receiver=platform([-900, 100, 50]))).acquisition)
    assert {"transmitter, off the picture", "receiver"} <= set(figure.axes[0].get_legend_handles_labels()[1])


def on_a_terminal(script):
    """Return what a shell script prints on a terminal of 80 columns, without its colours."""
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    shown = b""
    with subprocess.Popen(["bash", "-c", script], stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        with suppress(OSError):
            while part := os.read(ours, 65536):
                shown += part
    os.close(ours)
    return re.sub(r"\x1b\[[\d;]*m", "", shown.decode()).replace("\r\n", "\n")


@pytest.mark.slow
def test_a_terminal_gets_progress_whole_words_and_a_pipeline_that_runs(chain):
    assert re.search(r"images.*\n.*targets", on_a_terminal("bisar measure image.h5 image.h5 --csv > /dev/null"))
    assert on_a_terminal("bisar measure image.h5 image.h5 -q --csv > /dev/null") == ""
    assert "\n  " in fitting(on_a_terminal("bisar simulate s.yaml --set radar.bandwidth_hz=1e9 -o a.h5"))
    pipeline = fitting(on_a_terminal("bisar plan s.yaml -q --set radar.prf_hz=321")).rpartition("\n\n")[2]
    subprocess.run(["bash", "-e", "-o", "pipefail", "-c", pipeline], check=True)
    assert "prf_hz=321" in chain("info image.h5").out
