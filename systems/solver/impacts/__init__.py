"""Impacts: their queue, their times, their law, and the paths between them."""
