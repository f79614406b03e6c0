"""Each module here has one `Tool`. A cell file chooses it by the module's name, as `gripper.kind`."""
