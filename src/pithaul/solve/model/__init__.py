"""The mine as a linear program: its columns, and one function for each family of constraints."""
