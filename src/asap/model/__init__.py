"""Parts, assemblies, plans, cells and errors: plain data."""
