"""From products to labels, and from labels to weights."""
