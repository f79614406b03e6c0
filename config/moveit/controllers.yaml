# The joints come from the cell file, and the controllers' names from the executor's parameters.
# Read once for each arm, and merged. The executor commands the gripper itself.
moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager
moveit_simple_controller_manager:
  controller_names: [$arm_controller, $table_controller]
  $arm_controller: {type: FollowJointTrajectory, action_ns: follow_joint_trajectory, default: true, joints: $arm_joints}
  $table_controller: {type: FollowJointTrajectory, action_ns: follow_joint_trajectory, default: true, joints: [$table_joint]}
trajectory_execution:
  execution_duration_monitoring: false  # the executor watches the time itself
