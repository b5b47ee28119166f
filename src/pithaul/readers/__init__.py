"""Read the user's files into a case, and a stored plan into a result. Nothing here writes."""
