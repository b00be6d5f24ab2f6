"""Built-in scenes, written as a user would write them."""
