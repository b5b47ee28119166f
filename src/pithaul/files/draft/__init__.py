"""A first case, drafted from a block file and a drawing."""
