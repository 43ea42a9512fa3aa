"""Reading and writing tables of studies."""
