planning_plugins: [ompl_interface/OMPLPlanner]
request_adapters:
  - default_planning_request_adapters/CheckStartStateBounds
  - default_planning_request_adapters/CheckStartStateCollision
response_adapters:
  - default_planning_response_adapters/AddTimeOptimalParameterization
  - default_planning_response_adapters/ValidateSolution
totg:
  path_tolerance: 0.001  # the default rounds corners into obstacles
  resample_dt: 0.04
planner_configs:
  RRTConnect: {type: "geometric::RRTConnect"}
$arm:
  planner_configs: [RRTConnect]
  longest_valid_segment_fraction: 0.0005  # the default steps over small parts
