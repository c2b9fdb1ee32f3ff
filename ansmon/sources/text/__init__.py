"""Text and tables as people save them: code pages, delimiters, numbers, and what a column holds."""
