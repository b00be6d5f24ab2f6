"""Tells PyInstaller what a game must take along."""

from pathlib import Path


def hook_folders() -> list[str]:
    return [str(Path(__file__).parent)]
