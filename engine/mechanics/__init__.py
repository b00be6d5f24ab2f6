"""Rotating frames and exact motions, with no world needed."""
