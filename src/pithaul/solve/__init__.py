"""Finding plans. `model` states the problem, `search` solves it, and each method puts the two to use."""
