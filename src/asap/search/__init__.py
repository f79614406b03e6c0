"""The search, part orders and resting poses."""
