"""Text, tables, files and plots, made from a finished result."""
