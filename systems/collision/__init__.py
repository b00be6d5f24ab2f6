"""Finds contacts, and moves nothing: the broad phase, the narrow phase, the manifolds, sensors and queries."""
