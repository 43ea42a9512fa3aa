"""The functions that cells call."""
