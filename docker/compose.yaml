# docker compose -f docker/compose.yaml run --rm sim
name: asap

x-asap: &asap
  build: {context: .., dockerfile: docker/Dockerfile}
  image: asap:jazzy
  init: true
  stop_signal: SIGINT
  shm_size: 512m

services:
  # Gazebo and RViz on the host's X display. It has no network, so it cannot reach a real robot.
  sim:
    <<: *asap
    network_mode: none
    environment:
      DISPLAY: ${DISPLAY:-:0}
      GZ_IP: 127.0.0.1
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
    volumes:
      - /tmp/.X11-unix:/tmp/.X11-unix:ro
      - ${ASAP_DATA:-../examples}:/data

  # The nodes, for controllers that already run on the host's network. Nothing moves before approval.
  hardware:
    <<: *asap
    profiles: [hardware]
    network_mode: host
    ipc: host
    environment:
      ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
    volumes:
      - ${ASAP_DATA:-../examples}:/data
    command: [ros2, launch, asap_bringup, nodes.launch.py, "backend:=moveit"]

  test:
    <<: *asap
    profiles: [test]
    network_mode: none
    command: [colcon, test, --return-code-on-test-failure, --event-handlers, console_cohesion+]
