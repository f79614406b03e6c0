"""Statics, and the joints that CAD leaves out."""
