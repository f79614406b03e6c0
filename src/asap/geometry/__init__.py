"""Distances, rays, contacts and sweeps."""
