"""The simulated cell: its gripper, its operator and the product's joints, over an `Engine`."""
