"""A plan in other programs' formats. See docs/export.md."""
