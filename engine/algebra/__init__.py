"""The geometric algebra of three dimensions."""
