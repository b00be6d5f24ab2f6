"""Marks for our helpers. One with no mark is compiled by numba, and copied into each of its callers."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def formula(function: F) -> F:
    """It never branches on its numbers, but uses `where`. So it can be traced, which compiles far sooner."""
    vars(function)["is_formula"] = True
    return function


def routine(function: F) -> F:
    """It is too long to be copied into each of its callers."""
    vars(function)["is_routine"] = True
    return function
