"""Compile every variant of device.cl for sm_90, and give its registers, its spills and its inner loop's instructions.

It exits with 3 if a register is spilt or an instruction is float64. Debian's clang-19 and libclc-19 have the compiler
and OpenCL's library, and the extra sm90 has ptxas and nvdisasm.
"""

import itertools
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import click
from scipy import sparse
from scipy.sparse import csgraph

from bisarcli.kernels.backprojection.device import PIXELS_AN_ITEM, Variant, source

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
    """Return where pip put one of NVIDIA's programs, or else its name."""
    return next((path for folder in sys.path for path in Path(folder).glob(f"nvidia/*/bin/{program}")), program)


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
    """Return the operations on the shortest way round a loop that takes a sine for each of a work-item's pixels.

    The assembler may lay a loop out in several pieces, so this follows the branches.
    """
    instructions: list[tuple[str, ...]] = []
    labels = {}
    for label, *parts in re.findall(r"^(\S+):$|\*/ +(@\S+ +)?([A-Z][\w.]*)(.*);", listing, re.MULTILINE):
        if label:
            labels[label] = len(instructions)
        else:
            instructions.append(tuple(parts))
    steps = sparse.lil_array((len(instructions) + 1,) * 2)
    for index, (condition, operation, operands) in enumerate(instructions):
        if operation.startswith("BRA"):
            steps[index, labels[re.findall(r"`\((.*)\)", operands)[0]]] = 1
        if condition or "P" in operands.partition("`")[0] or not operation.startswith(("BRA", "EXIT", "RET")):
            steps[index, index + 1] = 1

    loops = []
    for sine in (index for index, parts in enumerate(instructions) if parts[1] == "MUFU.SIN"):
        _, before = csgraph.breadth_first_order(steps.tocsr(), sine + 1)
        way = [sine]
        while before[way[-1]] >= 0:
            way.append(before[way[-1]])
        operations = [instructions[index][1] for index in way]
        if operations.count("MUFU.SIN") == PIXELS_AN_ITEM:
            loops.append(Counter(operation.partition(".")[0] for operation in operations))
    if not loops:
        raise click.ClickException("the inner loop is not in the machine code.")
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
