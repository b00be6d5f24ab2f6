"""What stands between the processors and the kernels."""
