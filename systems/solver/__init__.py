"""The one solver of contact and joints. `island_tick.py` shows its steps in order; docs/method.md has the reasons."""
