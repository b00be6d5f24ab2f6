"""The stages that add up the loads on each body."""
