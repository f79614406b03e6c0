"""CAD in, robot out."""
