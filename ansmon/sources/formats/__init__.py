"""One module for each format of file. `sources.files` chooses among them."""
