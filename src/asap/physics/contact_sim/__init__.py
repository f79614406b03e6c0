"""Simulation of a part that is pushed, or inserted with noise, among others."""
