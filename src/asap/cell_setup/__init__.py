"""Fitting a cell, and its plans, to what has been measured."""
