"""Mechanisms: the plan, the factor, the position solve and projection."""
