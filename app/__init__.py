"""The `polhode` command."""
