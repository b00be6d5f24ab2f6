"""Worlds in files."""
