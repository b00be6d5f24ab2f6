"""Binds the stages of the systems to a world, and runs them on tiles of its bodies."""
