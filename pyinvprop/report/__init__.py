"""The report: its content, and that content as a web page or a Word file."""
