"""The plots of a pooled result."""
