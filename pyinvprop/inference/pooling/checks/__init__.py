"""Reasons to doubt a pooled result."""
