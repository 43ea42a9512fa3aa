"""From the rows below a header to studies."""
