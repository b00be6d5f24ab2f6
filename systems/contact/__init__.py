"""Contact. docs/method.md describes the scheme; `system.py` shows its stages in order."""
