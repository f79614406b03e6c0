string fault   # its kind, or empty. The driver takes no goal until `recover` is called
string cause
string advice
bool gripper_is_active
bool gripper_is_clamped  # its fingers have closed on something
