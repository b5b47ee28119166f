"""Plans, their costs, and the verifier. Nothing here knows the solver."""
