"""Many products at once, each within limits, on this machine or on a Ray cluster."""
