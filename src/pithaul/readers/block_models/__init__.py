"""A block file of any format to a block model, and mined blocks back to a file."""
