"""Where blocks and roads meet: the ground as it is dug, the roads that lie on it, and where rock is loaded."""
