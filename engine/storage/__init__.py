"""The columns behind the entities, and how they are kept in step with esper."""
