"""From cells to studies."""
