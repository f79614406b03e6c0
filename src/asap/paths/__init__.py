"""Ways to take a part out."""
