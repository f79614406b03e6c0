"""Seeded products to train and test on."""
