# ros2_control, for Gazebo and mock hardware. Read once for each arm, and merged.
# Names after a dollar sign come from the cell file.
controller_manager:
  ros__parameters:
    update_rate: 100
    thread_priority: 0  # a simulation needs no real-time thread
    overruns: {print_warnings: false}
    joint_state_broadcaster: {type: joint_state_broadcaster/JointStateBroadcaster}
    ${arm}_controller: {type: joint_trajectory_controller/JointTrajectoryController}
    table_controller: {type: joint_trajectory_controller/JointTrajectoryController}
    ${gripper}_controller: {type: parallel_gripper_action_controller/GripperActionController}

joint_state_broadcaster:
  ros__parameters:
    update_rate: 25
    publish_dynamic_joint_states: false

${arm}_controller:
  ros__parameters:
    joints: $arm_joints
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    constraints: {goal_time: 1.0}

table_controller:
  ros__parameters:
    joints: [$table_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    constraints: {goal_time: 1.0}

${gripper}_controller:
  ros__parameters:
    joint: $gripper_joint
    goal_tolerance: 0.001
    allow_stalling: true  # fingers that stop on a part have done their job
