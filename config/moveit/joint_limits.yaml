# For each joint of a group. The values come from the cell file.
arm:
  has_velocity_limits: true
  max_velocity: $arm_velocity
  has_acceleration_limits: true
  max_acceleration: $arm_acceleration
table:
  has_velocity_limits: true
  max_velocity: $table_velocity
  has_acceleration_limits: true
  max_acceleration: $table_acceleration
