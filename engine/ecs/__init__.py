"""The world, its tick, and what can be read off it."""
