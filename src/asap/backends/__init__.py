"""What the executor drives: a simulated cell, and the xArm."""
