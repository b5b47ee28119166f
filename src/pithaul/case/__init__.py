"""A frozen, checked description of a mine. No files, no solver."""
