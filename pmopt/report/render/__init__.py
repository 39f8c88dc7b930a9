"""How a report's blocks are drawn: on a terminal, as a page, as a workbook or as an image."""
