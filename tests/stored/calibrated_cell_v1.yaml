# One xArm 7 with a 2F-140 and a rotary table. SI units. See docs/robot.md.
format: asap-cell
version: 1
name: xarm7
urdf: ../urdf/cell.urdf

arm:
  joints: [joint1, joint2, joint3, joint4, joint5, joint6, joint7]
  home: [0.9, -0.5, 0.0, 1.0, 0.0, 1.5, 0.0]
  max_velocity: 1.5       # the arm allows 3.14
  max_acceleration: 4.0   # UFACTORY's MoveIt configuration allows 10
  payload: 2.475          # 3.5 kg, less the gripper

gripper:
  joint: finger_joint
  tool_link: robotiq_140_base_link
  pads: [left_inner_finger_pad, right_inner_finger_pad]
  min_force: 10.0         # per pad; the gripper is rated 10 to 125 N
  force: 100.0
  friction: 0.6           # of the pads on a part

table:
  joint: rotary_table_joint
  link: rotary_table
  radius: 0.2
  headroom: 0.35
  max_velocity: 0.8
  max_acceleration: 0.8

pickup:
  x: [-0.3, 0.3]
  y: [0.24, 0.58]
  z: 0.0
  spacing: 0.03

clearance: 0.01
contact_speed: 0.08

# Links that cannot touch, although their primitives can. Neighbouring links are never tested.
ignore_collisions:
  - [bench, link1]
  - [link_base, link2]
  - [link_base, link3]
  - [link1, link3]
  - [link1, link4]
  - [link3, link5]
  - [link3, link6]
  - [link3, link7]
  - [link4, link6]
  - [link4, link7]
  - [link5, link7]

calibration:
  placemat: [0.01196824, 0.40195287, -0.00197496, 0.00148437, -0.00202519, 0.01746053, 0.9998444]
  table: [0.48800833, -0.00700833, 0.10289167, -0.00227568, 0.00090215, 0.0, 0.999997]
  gripper: {open_counts: 4.13, closed_counts: 228.22}
