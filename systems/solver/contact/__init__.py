"""The contacts of a substep: prepare, aim, colour and sweep them, and part what overlaps."""
