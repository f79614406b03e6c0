"""Each module here has one `Engine`. `asap simulate --engine` chooses it by the module's name."""
