"""The ways in which a cell can do a step, or take a task over from the operator."""
