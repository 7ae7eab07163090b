"""Running commands with this checkout's package, or with a release's."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DEMO = "bisar example demo | bisar simulate | bisar rangecomp | bisar backproject -q | bisar measure"


def checked_out(commit: str) -> Path:
    """Return a folder that holds the package of a commit, which is taken from git on first use."""
    folder = ROOT / "build" / f"release-{commit}"
    if not (folder / "bisarcli" / "configs").exists():
        archive = subprocess.check_output(["git", "archive", commit, "bisarcli", "configs"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        (folder / "configs").rename(folder / "bisarcli" / "configs")
    return folder


def environment(package: Path, folder: Path) -> dict[str, str]:
    """Return the variables with which Python runs the package in ``package``, with its own kernels in ``folder``."""
    return {
        "PYTHONPATH": str(package),
        "BISAR_CACHE": str(folder / f"cache-{package.name}"),
        "PYTHONDONTWRITEBYTECODE": "",  # an installed package has its bytecode
    }


def shell(package: Path, folder: Path, line: str, cold: bool = False) -> str:
    """Run a line of bash in ``folder``, with `bisar` from that package, and return what it prints.

    For a ``cold`` start, the package's cache of kernels is emptied first.
    """
    settings = environment(package, folder) | {"PYTHON": sys.executable}
    if cold:
        shutil.rmtree(settings["BISAR_CACHE"], ignore_errors=True)
    script = f'set -o pipefail; bisar() {{ "$PYTHON" -m bisarcli "$@"; }}; {line}'
    return subprocess.check_output(["bash", "-c", script], cwd=folder, env=os.environ | settings, text=True)
