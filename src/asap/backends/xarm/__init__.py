"""A real xArm 7, 2F-140 and rotary table, through their vendors' SDKs. See docs/hardware.md."""
