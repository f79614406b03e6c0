"""Verification of the arms' stored motions. It is apart so that a plan without a robot need not load it."""
