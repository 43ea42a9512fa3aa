"""Intervals, pooling and the bias check, on arrays."""
