"""Intervals for one arm or one study."""
