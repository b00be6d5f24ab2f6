"""Compiles all the built-in code ahead of its use. The build of the wheel runs it."""
