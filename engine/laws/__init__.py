"""What physics is written with: the state of a body, the load on it, and laws from one to the other."""
