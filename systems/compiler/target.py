"""The processor that code is compiled for, and whether code that was compiled elsewhere can run here."""

from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

from polhode.systems.compiler import settings

# Those of x86-64-v4. The others would gain nothing, and would tie the code to one maker's processors.
_USEFUL = frozenset(
    (
        *("64bit", "cmov", "cx8", "cx16", "fxsr", "mmx", "sahf", "popcnt", "crc32", "xsave", "movbe", "lzcnt"),
        *("sse", "sse2", "sse3", "ssse3", "sse4.1", "sse4.2", "avx", "avx2", "bmi", "bmi2", "f16c", "fma"),
        *("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "evex512"),
    )
)


class Target(NamedTuple):
    triple: str  # the architecture and the operating system
    cpu: str  # that it is tuned for
    features: str  # in LLVM's form, such as "+avx2,-avx512f"
    settings: dict[str, str]


@cache
def _host_features() -> dict[str, bool]:
    try:
        return dict(llvm.get_host_cpu_features())
    except RuntimeError:
        return {}


@cache
def here() -> Target:
    """Only x86-64 has wider vectors to offer than its first processors had."""
    triple, given = llvm.get_process_triple(), settings.of_the_code()
    tuned = triple.startswith("x86_64") and bool(_host_features())
    cpu = given.get("CPU_NAME", llvm.get_host_cpu_name() if tuned else "generic")
    useful = {name for name in _USEFUL if given.get("ENABLE_AVX") != "0" or not name.startswith("avx")}
    flags = ("-+"[has and name in useful] + name for name, has in sorted(_host_features().items()))
    features = given.get("CPU_FEATURES", "" if cpu.lower() == "generic" else ",".join(flags))
    return Target(triple, cpu, features, given)


def objection(target: Target) -> str:
    """Why code for a target should not run here, or nothing."""
    if target.triple != here().triple:
        return f"is for {target.triple}"
    wanted = [flag[1:] for flag in target.features.split(",") if flag.startswith("+")]
    if lacking := [name for name in wanted if not _host_features().get(name)]:
        return f"needs a processor with {lacking[0]}"
    if unlike := [name for name, value in here().settings.items() if target.settings.get(name) != value]:
        return f"was not made with this NUMBA_{unlike[0]}"
    return ""
