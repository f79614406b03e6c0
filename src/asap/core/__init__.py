"""What everything needs, and knows nothing of products: transforms, errors, deadlines and threads."""
