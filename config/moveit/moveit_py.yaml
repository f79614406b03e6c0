planning_pipelines:
  pipeline_names: [ompl]
plan_request_params:
  planning_pipeline: ompl
  planner_id: RRTConnect
  planning_time: 3.0
  planning_attempts: 1
  max_velocity_scaling_factor: 0.5
  max_acceleration_scaling_factor: 0.5
planning_scene_monitor_options:
  wait_for_initial_state_timeout: 0.0  # the controllers may start later
