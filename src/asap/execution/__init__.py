"""The executor, and the cells that it drives."""
