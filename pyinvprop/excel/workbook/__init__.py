"""The workbook, which needs nothing installed."""
