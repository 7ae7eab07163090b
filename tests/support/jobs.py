"""Long jobs in processes of their own: interrupting one, and a Dask cluster on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def interrupt(line, number, journal_bytes, program=("bisar",)):
    """Send a signal to a command that writes image.h5, once its journal is so long. Return its exit status."""
    command = [*program, *line.split(), "--threads", "1", "-o", "image.h5"]
    journal = Path(".image.h5.resume")
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        wait_for(lambda: journal.exists() and journal.stat().st_size > journal_bytes)
        process.send_signal(number)
    assert not Path("image.h5").exists()
    return process.returncode


@contextmanager
def cluster(folder):
    """Yield a scheduler's address, and the processes of its two workers."""
    file = folder / "dask.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": "/"}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-m", "dask", *arguments, *local], **quiet))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", folder) for _ in range(2)]
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], workers
