"""What a table means, whether it comes as a file, a workbook, a frame or an array."""
