"""The add-in for Excel on Windows, which starts Python."""
