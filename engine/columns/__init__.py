"""How numbers are kept: a block of columns for each kind of component, and a slot in each for every body."""
