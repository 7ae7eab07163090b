"""Speed and memory, as ratios within one run. Run it on an otherwise idle machine."""

import os
import shutil
import sys

import click

from bisarcli.runtime.resources import threads
from scripts.benchmarks import (
    backprojection,
    broadcast,
    capture,
    cluster,
    combine,
    device,
    first_release,
    frequency_domain,
    gil,
    in_pulse,
    interfere,
    latest_release,
    radiometry,
    simulation,
    streaming,
    two_threads,
    view,
)
from scripts.benchmarks.tools import Verdicts

PARTS = {
    "exact": backprojection.exact,
    "avx2": backprojection.avx2,
    "fast": backprojection.fast,
    "in-pulse": in_pulse.in_pulse,
    "strip": backprojection.strip,
    "nlcs": frequency_domain.nlcs,
    "omegak": frequency_domain.omegak,
    "motion": frequency_domain.motion,
    "simulate": simulation.million,
    "threads": two_threads.two_threads,
    "gil": gil.gil,
    "cluster": cluster.cluster,
    "release": latest_release.latest_release,
    "startup": first_release.startup,
    "measure": first_release.measure,
    "processors": first_release.processors,
    "streaming": streaming.streaming,
    "capture": capture.capture,
    "broadcast": broadcast.broadcast,
    "radiometry": radiometry.radiometry,
    "combine": combine.combine,
    "interfere": interfere.interfere,
    "view": view.view,
    "stream": streaming.full_stream,
    "device": device.device,
    "device-host": device.host,
}
ON_REQUEST = ("stream", "device", "device-host")  # the first writes 7 GB, and the others need an OpenCL runtime


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    """Run the named parts, or all but stream and the device's, and exit with 3 if a target is missed."""
    # fastsar compiles its kernels on first use, and clang's are by far the quickest.
    if compiler := shutil.which("clang++-14") or shutil.which("clang++"):
        os.environ.setdefault("CXX", compiler)
    if "clang" not in os.environ.get("CXX", ""):
        print("Without clang, fastsar is not at its best. Install clang-14 and libomp-14-dev for a fair race.")
    print(f"{threads()} threads; fastsar is built by {os.environ.get('CXX', 'its default compiler')}")
    verdicts = Verdicts()
    for name in parts or [part for part in PARTS if part not in ON_REQUEST]:
        PARTS[name](verdicts)
    sys.exit(3 if verdicts.missed else 0)


if __name__ == "__main__":
    main()
