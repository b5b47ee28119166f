"""Read a block file of any format into a block model. Start at `reader.read_blocks`."""
