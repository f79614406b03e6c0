"""CAD in; plans in and out."""
