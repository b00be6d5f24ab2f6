"""The world, and the column storage behind its esper entities."""
