"""The road network as a graph. Nothing here knows the schedule."""
