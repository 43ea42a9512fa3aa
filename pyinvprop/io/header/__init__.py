"""From cells to a header: which columns hold which counts."""
