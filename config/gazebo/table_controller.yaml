# In Gazebo, these replace the settings of table_controller in ../controllers.yaml.
# ros2_control samples a trajectory by /clock, which reaches it a varying number of steps late. A table that followed
# the sampled positions would judder, and shake loose parts out of place. The sampled velocity is smooth all the same.
command_interfaces: [velocity]
gains:
  $table_joint: {ff_velocity_scale: 1.0, p: 3.0}
