"""The placemat: a sheet whose holes put each loose part where the arm expects it. See docs/cell-setup.md."""
