"""Joints: RATTLE round the free map, in maximal coordinates."""
