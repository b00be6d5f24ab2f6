"""Numba's settings, which Polhode obeys whether or not it has had to import numba."""

import os
import sys

_OF_THE_CODE = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE")


def text(name: str) -> str:
    """That of NUMBA_<name>; or what a program has put in `numba.config`."""
    value = getattr(sys.modules.get("numba.core.config"), name, None)
    return os.environ.get(f"NUMBA_{name}", "") if value is None else str(value)


def _whole(value: str) -> int:
    """Zero for what is no whole number, which numba passes over too."""
    return int(value) if value.strip().isdecimal() else int(value == "True")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads() -> int:
    """NUMBA_NUM_THREADS, or else one for each core."""
    given = getattr(sys.modules.get("numba.core.config"), "NUMBA_NUM_THREADS", None)
    return _whole(str(given or os.environ.get("NUMBA_NUM_THREADS", ""))) or cores()


def of_the_code() -> dict[str, str]:
    """Those in the environment that change what is compiled."""
    return {name: value for name in _OF_THE_CODE if (value := os.environ.get(f"NUMBA_{name}")) is not None}


INTERPRETED = bool(_whole(text("DISABLE_JIT")))
