"""Many plans of one case: scenarios, solved side by side and stored as they arrive."""
