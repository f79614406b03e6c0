# For `asap calibrate`. Give each point as [x, y, z] of the pointer's tip, in the frame of the arm's base.
# What is left blank is skipped.
format: asap-points
version: 1
units: mm
thickness: 3  # of the sheet, if the parts rest in its holes; 0 if they lie on it

# The middle of each cross on the placemat.
placemat:
  A: [-296.2, 206.3, -0.7]  # near [-315, 225, 3]
  B: [-170.8, 210.8, -0.2]  # near [-189, 225, 3]
  C: [-44.7, 215.1, 0.3]  # near [-63, 225, 3]
  D: [81.5, 219.3, 0.9]  # near [63, 225, 3]
  E: [207.1, 223.7, 1.1]  # near [189, 225, 3]
  F: [333.4, 228.1, 1.6]  # near [315, 225, 3]
  G: [328.7, 351.3, 2.1]  # near [315, 348, 3]
  H: [324.6, 475.0, 2.7]  # near [315, 472, 3]
  I: [319.5, 597.3, 2.8]  # near [315, 595, 3]
  J: [194.3, 593.6, 2.4]  # near [189, 595, 3]
  K: [69.1, 588.7, 1.7]  # near [63, 595, 3]
  L: [-56.8, 584.9, 1.5]  # near [-63, 595, 3]
  M: [-183.5, 579.8, 0.8]  # near [-189, 595, 3]
  N: [-309.3, 575.5, 0.1]  # near [-315, 595, 3]
  O: [-305.0, 452.3, -0.1]  # near [-315, 472, 3]
  P: [-300.6, 329.4, -0.6]  # near [-315, 348, 3]

# One dot on the table's top, near its rim, with the table at each angle: degrees, anticlockwise from above.
# If the table does not turn, touch points around the rim of its top, and delete the angles.
table:
  - angle: -150
    point: [479.7, -186.5, 103.8]
  - angle: -120
    point: [570.3, -166.7, 103.3]
  - angle: -90
    point: [639.7, -104.6, 103.4]
  - angle: -60
    point: [667.8, -15.9, 102.6]
  - angle: -30
    point: [648.0, 75.6, 102.1]
  - angle: 0
    point: [584.9, 144.5, 102.1]
  - angle: 30
    point: [496.6, 173.0, 101.8]
  - angle: 60
    point: [405.5, 153.3, 102.4]
  - angle: 90
    point: [336.3, 90.5, 103.0]
  - angle: 120
    point: [308.5, 1.4, 102.9]
  - angle: 150
    point: [328.0, -89.7, 103.9]
  - angle: 180
    point: [390.8, -159.0, 103.4]

# Close the gripper on blocks of known width, and note its position from 0 to 255.
gripper:
  - width: 10
    counts: 212
  - width: 30
    counts: 180
  - width: 60
    counts: 130
  - width: 90
    counts: 78
  - width: 120
    counts: 22
