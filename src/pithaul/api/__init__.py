"""What the commands do, as functions. `pithaul` exports the public ones."""
