format: asap-project
version: 1
input: ../../examples/winch.3mf
units: mm
up: z
friction: 0.4
density: 1240
densities: {"cheek_*": 2700}
masses: {drum: 0.2}
fixed: [base]
ignore: [handwheel]
preassembled:
  - [cheek_left, drum]
joints:
  - [base, "cheek_*"]
loose:
  - [drum, bridge]
before:
  - [cheek_right, bridge]
