"""The real-time sandbox."""
