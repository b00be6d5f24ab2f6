"""Mass distributions: moments, the inertia map and shapes."""
