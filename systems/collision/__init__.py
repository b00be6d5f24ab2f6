"""Distances and contact points between convex pieces of shapes. It knows nothing of bodies, or of time."""
