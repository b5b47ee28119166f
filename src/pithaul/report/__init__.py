"""The plan for people: figures, the page and the workbook."""
