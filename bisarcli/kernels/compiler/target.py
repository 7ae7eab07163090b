"""The processor that numba compiles for.

It is the host's, unless NUMBA_CPU_NAME, NUMBA_CPU_FEATURES or NUMBA_ENABLE_AVX say otherwise. So numba is asked, and
not the host: LLVM aborts the process if it is given an instruction that the target lacks.
"""

from numba.core.registry import cpu_target


def target() -> tuple[str, str, str]:
    """Return the target's triple, its processor's name, and its features in LLVM's form, such as '+fma,-avx512f'."""
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, name, features


def has_avx512(features: str) -> bool:
    """Return whether a list of features turns AVX-512 on, and turns off nothing that it builds on."""
    listed = set(features.split(","))
    return "+avx512f" in listed and not listed & {"-avx", "-avx2", "-fma", "-f16c", "-avx512f"}


PERMUTES = has_avx512(target()[2])  # whether one instruction can look up sixteen lanes in two registers
