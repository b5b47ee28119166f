"""Open-pit mine planning: schedule and haul routes together."""
