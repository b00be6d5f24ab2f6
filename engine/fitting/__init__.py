"""Finds the free flights in a gyroscope log, and the inertia that each shows."""
