"""Compile every variant of device.cl for sm_90, and give its registers, its spills and its inner loop's instructions.

It exits with 3 if a register is spilt or an instruction is float64. Debian's clang-19 and libclc-19 have the compiler
and OpenCL's library, and the extra sm90 has ptxas and nvdisasm.
"""

import itertools
import re
import subprocess
import sys
import sysconfig
import tempfile
from collections import Counter
from pathlib import Path

import click

from bisarcli.kernels.backprojection.device import PIXELS_AN_ITEM, Variant, source

_NVIDIA = Path(sysconfig.get_path("purelib"), "nvidia")
_TARGET = "-target nvptx64-unknown-nvidiacl -march=sm_90 -Xclang -target-feature -Xclang +ptx80 -nogpulib"


def _run(*command: str | Path, given: str = "") -> str:
    try:
        done = subprocess.run(command, input=given, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise click.ClickException(f"{command[0]} is not installed. See --help.") from None
    if done.returncode:
        raise click.ClickException(f"{command[0]} failed: {done.stderr}")
    return done.stdout + done.stderr


def _nvidias(program: str) -> Path | str:
    return next(_NVIDIA.glob(f"*/bin/{program}"), program)


def compiled(variant: Variant, clang: str, libclc: str) -> tuple[str, str]:
    """Return ptxas's report on a variant, and the listing of its machine code."""
    with tempfile.TemporaryDirectory() as folder:
        ptx = Path(folder, "device.ptx")
        cubin = Path(folder, "device.cubin")
        library = "-Xclang", "-mlink-builtin-bitcode", "-Xclang", libclc
        header = "-include", Path(__file__).with_name("special_functions.h")
        language = ["-x", "cl", "-cl-std=CL1.2", "-O3", "-Wall", "-Werror", "-S"]
        _run(clang, *language, *_TARGET.split(), *library, *header, *variant.options, "-o", ptx, "-", given=source())
        report = _run(_nvidias("ptxas"), "-arch=sm_90", "--verbose", ptx, "-o", cubin)
        return report, _run(_nvidias("nvdisasm"), "--print-code", cubin)


def inner_loop(listing: str) -> Counter[str]:
    """Return the operations of the shortest loop with no other branch that takes a sine for each of four pixels."""
    loops = []
    for label, body in re.findall(r"^(\.L\w+):\n((?:(?!\.L).*\n)*)", listing, re.MULTILINE):
        body, closed, _ = body.partition(f"`({label})")
        operations = Counter(re.findall(r"\*/\s+(?:@\S+\s+)?([A-Z0-9]+)", body))
        if closed and operations["BRA"] == 1 and body.count("MUFU.SIN") == PIXELS_AN_ITEM:
            loops.append(operations)
    if not loops:
        raise click.ClickException("the inner loop is not in the machine code, or it has a branch.")
    return min(loops, key=Counter.total)


@click.command(help=__doc__)
@click.option("--clang", default="clang-19", help="A clang of version 16 or later.")
@click.option("--libclc", default="/usr/lib/clc/nvptx64--nvidiacl.bc", help="OpenCL's library, for that clang.")
def main(clang: str, libclc: str) -> None:
    """Print a row for each variant."""
    print(_run(clang, "--version").splitlines()[0], *re.findall(r"release .*", _run(_nvidias("ptxas"), "--version")))
    print(f"{'':62}For each pixel and pulse:")
    print(f"{'Variant':30}Registers  Spilt  Local  Float64  Instructions  Special  Local loads")
    faults = 0
    for switches in itertools.product([False, True], repeat=len(Variant._fields)):
        report, listing = compiled(Variant(*switches), clang, libclc)
        name = " ".join(itertools.compress(Variant._fields, switches)) or "plain"
        registers = max(map(int, re.findall(r"Used (\d+) registers", report)))
        local_bytes = max(map(int, re.findall(r"(\d+) bytes smem", report)))
        spilt_bytes = max(map(int, re.findall(r"(\d+) bytes (?:spill|stack frame)", report)))
        doubles = len(re.findall(r"\s(?:D(?:ADD|MUL|FMA|SETP)|\S+\.F64)\b", listing))
        loop = inner_loop(listing)
        counts = [count / PIXELS_AN_ITEM for count in (loop.total(), loop["MUFU"] + loop["F2I"], loop["LDS"])]
        print(
            f"{name:30}{registers:9}{spilt_bytes:7}{local_bytes:7}{doubles:9}"
            f"{counts[0]:15.2f}{counts[1]:9.2f}{counts[2]:13.2f}",
            flush=True,
        )
        faults += spilt_bytes + doubles
    sys.exit(3 if faults else 0)


if __name__ == "__main__":
    main()
