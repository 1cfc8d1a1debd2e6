"""The readers that find a table on a sheet, among its titles, totals and notes."""
