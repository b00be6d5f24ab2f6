"""An island's tick as a list of steps; islands, transfer, the substep rate, sleep, the balance and settings."""
