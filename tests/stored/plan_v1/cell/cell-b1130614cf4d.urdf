<?xml version="1.0"?>
<!--
  A bench with a UFACTORY xArm 7, a Robotiq 2F-140 and a rotary table.

  Link and joint names, joint origins and arm masses are the vendors'. Each link's primitives enclose
  the vendor's meshes, for both xArm 7 housings. Inertias are estimates from those primitives.
-->
<robot name="asap_cell">
  <material name="white"><color rgba="0.93 0.93 0.95 1"/></material>
  <material name="steel"><color rgba="0.6 0.62 0.66 1"/></material>
  <material name="black"><color rgba="0.16 0.16 0.18 1"/></material>
  <material name="bench"><color rgba="0.8 0.78 0.73 1"/></material>
  <material name="table"><color rgba="0.36 0.4 0.46 1"/></material>

  <link name="world"/>
  <link name="bench">
    <inertial><origin xyz="0.2 0.15 -0.025"/><mass value="30"/><inertia ixx="6.5" iyy="6.5" izz="6.5" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.2 0.15 -0.025" rpy="0 0 0"/><geometry><box size="1.4 1.4 0.05"/></geometry></collision>
    <visual><origin xyz="0.2 0.15 -0.025" rpy="0 0 0"/><geometry><box size="1.4 1.4 0.05"/></geometry><material name="bench"/></visual>
  </link>
  <joint name="bench_joint" type="fixed">
    <parent link="world"/><child link="bench"/><origin xyz="0 0 0" rpy="0 0 0"/>
  </joint>

  <!-- Rotary table. The origin of rotary_table is the middle of its top. -->
  <link name="rotary_base">
    <inertial><origin xyz="0 0 0.04"/><mass value="3"/><inertia ixx="0.0092" iyy="0.0092" izz="0.0092" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.04" rpy="0 0 0"/><geometry><cylinder radius="0.09" length="0.08"/></geometry></collision>
    <visual><origin xyz="0 0 0.04" rpy="0 0 0"/><geometry><cylinder radius="0.09" length="0.08"/></geometry><material name="black"/></visual>
  </link>
  <joint name="rotary_base_joint" type="fixed">
    <parent link="world"/><child link="rotary_base"/><origin xyz="0.48 0 0" rpy="0 0 0"/>
  </joint>
  <link name="rotary_table">
    <inertial><origin xyz="0 0 -0.01"/><mass value="2"/><inertia ixx="0.027" iyy="0.027" izz="0.027" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.01" rpy="0 0 0"/><geometry><cylinder radius="0.2" length="0.02"/></geometry></collision>
    <visual><origin xyz="0 0 -0.01" rpy="0 0 0"/><geometry><cylinder radius="0.2" length="0.02"/></geometry><material name="table"/></visual>
  </link>
  <joint name="rotary_table_joint" type="revolute">
    <parent link="rotary_base"/><child link="rotary_table"/><origin xyz="0 0 0.1" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.1416" upper="3.1416" effort="10" velocity="1.5"/>
  </joint>

  <!-- xArm 7. Each range is what every model allows, within 0.99 pi. -->
  <link name="link_base">
    <inertial><origin xyz="-0.0085 0.0017 0.0581"/><mass value="0.886"/><inertia ixx="0.0025" iyy="0.0025" izz="0.0025" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0153 0.0031 0.0265" rpy="0 0 0"/><geometry><cylinder radius="0.079" length="0.0536"/></geometry></collision>
    <collision><origin xyz="0 0 0.0974" rpy="0 0 0"/><geometry><cylinder radius="0.0483" length="0.1155"/></geometry></collision>
    <visual><origin xyz="-0.0153 0.0031 0.0265" rpy="0 0 0"/><geometry><cylinder radius="0.079" length="0.0536"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 0.0974" rpy="0 0 0"/><geometry><cylinder radius="0.0483" length="0.1155"/></geometry><material name="white"/></visual>
  </link>
  <joint name="world_joint" type="fixed">
    <parent link="world"/><child link="link_base"/><origin xyz="0 0 0" rpy="0 0 0"/>
  </joint>
  <link name="link1">
    <inertial><origin xyz="-0.0001 0.0063 -0.0314"/><mass value="2.382"/><inertia ixx="0.0062" iyy="0.0062" izz="0.0062" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 -0.0017 -0.0804" rpy="0 0 0"/><geometry><cylinder radius="0.051" length="0.0717"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0091 -0.0142" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0633" length="0.133"/></geometry></collision>
    <visual><origin xyz="0 -0.0017 -0.0804" rpy="0 0 0"/><geometry><cylinder radius="0.051" length="0.0717"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.0002 0.0091 -0.0142" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0633" length="0.133"/></geometry><material name="white"/></visual>
  </link>
  <joint name="joint1" type="revolute">
    <parent link="link_base"/><child link="link1"/><origin xyz="0 0 0.267" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.11" upper="3.11" effort="50" velocity="3.14"/>
  </joint>
  <link name="link2">
    <inertial><origin xyz="0.0001 -0.0909 0.0526"/><mass value="1.869"/><inertia ixx="0.0075" iyy="0.0075" izz="0.0075" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.0001 -0.1259 0.018" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0628" length="0.1324"/></geometry></collision>
    <collision><origin xyz="-0.0003 -0.0926 0.0833" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.0711"/></geometry></collision>
    <collision><origin xyz="0.0004 -0.0153 0.0892" rpy="0 0 0"/><geometry><cylinder radius="0.0642" length="0.0603"/></geometry></collision>
    <visual><origin xyz="0.0001 -0.1259 0.018" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0628" length="0.1324"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.0003 -0.0926 0.0833" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.0711"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0004 -0.0153 0.0892" rpy="0 0 0"/><geometry><cylinder radius="0.0642" length="0.0603"/></geometry><material name="white"/></visual>
  </link>
  <joint name="joint2" type="revolute">
    <parent link="link1"/><child link="link2"/><origin xyz="0 0 0" rpy="-1.5708 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-2.042" upper="2.0246" effort="50" velocity="3.14"/>
  </joint>
  <link name="link3">
    <inertial><origin xyz="0.0267 0.0051 -0.0316"/><mass value="1.6383"/><inertia ixx="0.0044" iyy="0.0044" izz="0.0044" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.0131 0.0031 -0.0766" rpy="0 0 0"/><geometry><cylinder radius="0.0583" length="0.0673"/></geometry></collision>
    <collision><origin xyz="-0.0093 0.0259 -0.0315" rpy="2.35619 0 0"/><geometry><cylinder radius="0.0334" length="0.1069"/></geometry></collision>
    <collision><origin xyz="0.0417 0.0009 -0.0107" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0599" length="0.1369"/></geometry></collision>
    <visual><origin xyz="0.0131 0.0031 -0.0766" rpy="0 0 0"/><geometry><cylinder radius="0.0583" length="0.0673"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.0093 0.0259 -0.0315" rpy="2.35619 0 0"/><geometry><cylinder radius="0.0334" length="0.1069"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0417 0.0009 -0.0107" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0599" length="0.1369"/></geometry><material name="white"/></visual>
  </link>
  <joint name="joint3" type="revolute">
    <parent link="link2"/><child link="link3"/><origin xyz="0 -0.293 0" rpy="1.5708 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.11" upper="3.11" effort="30" velocity="3.14"/>
  </joint>
  <link name="link4">
    <inertial><origin xyz="0.057 -0.0752 0.0451"/><mass value="1.7269"/><inertia ixx="0.0071" iyy="0.0071" izz="0.0071" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.0777 -0.1039 0.0071" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0524" length="0.1312"/></geometry></collision>
    <collision><origin xyz="0.0774 -0.1303 0.0649" rpy="0 0 0"/><geometry><cylinder radius="0.0496" length="0.0764"/></geometry></collision>
    <collision><origin xyz="0.0386 -0.0413 0.0614" rpy="1.5708 0 0.7854"/><geometry><cylinder radius="0.0549" length="0.2027"/></geometry></collision>
    <visual><origin xyz="0.0777 -0.1039 0.0071" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0524" length="0.1312"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0774 -0.1303 0.0649" rpy="0 0 0"/><geometry><cylinder radius="0.0496" length="0.0764"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0386 -0.0413 0.0614" rpy="1.5708 0 0.7854"/><geometry><cylinder radius="0.0549" length="0.2027"/></geometry><material name="white"/></visual>
  </link>
  <joint name="joint4" type="revolute">
    <parent link="link3"/><child link="link4"/><origin xyz="0.0525 0 0" rpy="1.5708 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-0.1047" upper="3.11" effort="30" velocity="3.14"/>
  </joint>
  <link name="link5">
    <inertial><origin xyz="-0.0007 0.0337 -0.0787"/><mass value="1.3203"/><inertia ixx="0.0047" iyy="0.0047" izz="0.0047" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0015 0.0096 -0.1467" rpy="0 0 0"/><geometry><cylinder radius="0.055" length="0.0706"/></geometry></collision>
    <collision><origin xyz="-0.0004 0.0485 -0.0751" rpy="2.87979 0 0"/><geometry><cylinder radius="0.0427" length="0.1014"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0456 -0.0111" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0499" length="0.0823"/></geometry></collision>
    <visual><origin xyz="-0.0015 0.0096 -0.1467" rpy="0 0 0"/><geometry><cylinder radius="0.055" length="0.0706"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.0004 0.0485 -0.0751" rpy="2.87979 0 0"/><geometry><cylinder radius="0.0427" length="0.1014"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.0002 0.0456 -0.0111" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0499" length="0.0823"/></geometry><material name="white"/></visual>
  </link>
  <joint name="joint5" type="revolute">
    <parent link="link4"/><child link="link5"/><origin xyz="0.0775 -0.3425 0" rpy="1.5708 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.11" upper="3.11" effort="30" velocity="3.14"/>
  </joint>
  <link name="link6">
    <inertial><origin xyz="0.0454 0.0117 0.0157"/><mass value="1.325"/><inertia ixx="0.0027" iyy="0.0027" izz="0.0027" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.0035 -0.0002 0.0234" rpy="0 0 0"/><geometry><cylinder radius="0.0425" length="0.0754"/></geometry></collision>
    <collision><origin xyz="0.061 0.0161 0.0128" rpy="1.5708 0 0"/><geometry><cylinder radius="0.059" length="0.1055"/></geometry></collision>
    <visual><origin xyz="0.0035 -0.0002 0.0234" rpy="0 0 0"/><geometry><cylinder radius="0.0425" length="0.0754"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.061 0.0161 0.0128" rpy="1.5708 0 0"/><geometry><cylinder radius="0.059" length="0.1055"/></geometry><material name="white"/></visual>
  </link>
  <joint name="joint6" type="revolute">
    <parent link="link5"/><child link="link6"/><origin xyz="0 0 0" rpy="1.5708 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.69297" upper="3.11" effort="20" velocity="3.14"/>
  </joint>
  <link name="link7">
    <inertial><origin xyz="0 -0.0088 -0.0165"/><mass value="0.17"/><inertia ixx="0.00014" iyy="0.00014" izz="0.00014" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 -0.0088 -0.0165" rpy="0 0 0"/><geometry><cylinder radius="0.0481" length="0.0336"/></geometry></collision>
    <visual><origin xyz="0 -0.0088 -0.0165" rpy="0 0 0"/><geometry><cylinder radius="0.0481" length="0.0336"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="joint7" type="revolute">
    <parent link="link6"/><child link="link7"/><origin xyz="0.076 0.097 0" rpy="-1.5708 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.11" upper="3.11" effort="20" velocity="3.14"/>
  </joint>
  <link name="link_eef"/>
  <joint name="joint_eef" type="fixed">
    <parent link="link7"/><child link="link_eef"/><origin xyz="0 0 0" rpy="0 0 0"/>
  </joint>

  <!-- 2F-140, 1.025 kg with its coupling. The coupling's 11 mm follow from UFACTORY's 244 mm tool
       centre point; measure them on your own arm. -->
  <link name="robotiq_coupling">
    <inertial><origin xyz="0 0 0.004"/><mass value="0.1"/><inertia ixx="4.9e-05" iyy="4.9e-05" izz="4.9e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.004" rpy="0 0 0"/><geometry><cylinder radius="0.0378" length="0.014"/></geometry></collision>
    <visual><origin xyz="0 0 0.004" rpy="0 0 0"/><geometry><cylinder radius="0.0378" length="0.014"/></geometry><material name="black"/></visual>
  </link>
  <joint name="robotiq_coupling_joint" type="fixed">
    <parent link="link_eef"/><child link="robotiq_coupling"/><origin xyz="0 0 0" rpy="0 0 0"/>
  </joint>
  <link name="robotiq_140_base_link">
    <inertial><origin xyz="0 0 0.0422"/><mass value="0.585"/><inertia ixx="0.0006" iyy="0.0006" izz="0.0006" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.0368" rpy="0 0 0"/><geometry><cylinder radius="0.043" length="0.0796"/></geometry></collision>
    <collision><origin xyz="0 0 0.0781" rpy="0 0 0"/><geometry><box size="0.0408 0.0703 0.0244"/></geometry></collision>
    <visual><origin xyz="0 0 0.0368" rpy="0 0 0"/><geometry><cylinder radius="0.043" length="0.0796"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 0.0781" rpy="0 0 0"/><geometry><box size="0.0408 0.0703 0.0244"/></geometry><material name="black"/></visual>
  </link>
  <joint name="robotiq_base_joint" type="fixed">
    <parent link="robotiq_coupling"/><child link="robotiq_140_base_link"/><origin xyz="0 0 0.011" rpy="0 0 1.5707963"/>
  </joint>
  <link name="left_outer_knuckle">
    <inertial><origin xyz="-0.0002 0.0056 0.0027"/><mass value="0.03"/><inertia ixx="9.2e-06" iyy="9.2e-06" izz="9.2e-06" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0002 0.0056 0.0027" rpy="0.87266 0 0"/><geometry><box size="0.0246 0.0662 0.0232"/></geometry></collision>
    <visual><origin xyz="-0.0002 0.0056 0.0027" rpy="0.87266 0 0"/><geometry><box size="0.0246 0.0662 0.0232"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="finger_joint" type="revolute">
    <parent link="robotiq_140_base_link"/><child link="left_outer_knuckle"/><origin xyz="0 -0.030601 0.054905" rpy="2.2957963 0 0"/>
    <axis xyz="-1 0 0"/><limit lower="0" upper="0.7" effort="15" velocity="2"/>
  </joint>
  <link name="left_outer_finger">
    <inertial><origin xyz="-0.0002 0.0405 -0.0158"/><mass value="0.05"/><inertia ixx="2.9e-05" iyy="2.9e-05" izz="2.9e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0002 0.0329 -0.0136" rpy="1.22173 0 0"/><geometry><box size="0.0276 0.018 0.0837"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0768 -0.0263" rpy="2.87979 0 0"/><geometry><box size="0.0276 0.0231 0.0137"/></geometry></collision>
    <visual><origin xyz="-0.0002 0.0329 -0.0136" rpy="1.22173 0 0"/><geometry><box size="0.0276 0.018 0.0837"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.0002 0.0768 -0.0263" rpy="2.87979 0 0"/><geometry><box size="0.0276 0.0231 0.0137"/></geometry><material name="black"/></visual>
  </link>
  <joint name="left_outer_finger_joint" type="fixed">
    <parent link="left_outer_knuckle"/><child link="left_outer_finger"/><origin xyz="0 0.01822 0.026002" rpy="0 0 0"/>
  </joint>
  <link name="left_inner_knuckle">
    <inertial><origin xyz="-0.0001 0.05 -0.0011"/><mass value="0.04"/><inertia ixx="3.2e-05" iyy="3.2e-05" izz="3.2e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0001 0.05 -0.0011" rpy="1.5708 0 0"/><geometry><box size="0.0396 0.0148 0.1126"/></geometry></collision>
    <visual><origin xyz="-0.0001 0.05 -0.0011" rpy="1.5708 0 0"/><geometry><box size="0.0396 0.0148 0.1126"/></geometry><material name="black"/></visual>
  </link>
  <joint name="left_inner_knuckle_joint" type="revolute">
    <parent link="robotiq_140_base_link"/><child link="left_inner_knuckle"/><origin xyz="0 -0.0127 0.06142" rpy="2.2957963 0 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8757" upper="0.8757" effort="15" velocity="2"/>
    <mimic joint="finger_joint" multiplier="-1"/>
  </joint>
  <link name="left_inner_finger">
    <inertial><origin xyz="-0.0002 0.0165 -0.0109"/><mass value="0.03"/><inertia ixx="5.4e-06" iyy="5.4e-06" izz="5.4e-06" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0002 0.0203 -0.0141" rpy="0 0 0"/><geometry><box size="0.0156 0.0491 0.0201"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0037 -0.0029" rpy="1.13446 0 0"/><geometry><box size="0.0156 0.0148 0.0218"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0195 -0.0055" rpy="1.13446 0 0"/><geometry><box size="0.0154 0.0064 0.0181"/></geometry></collision>
    <visual><origin xyz="-0.0002 0.0203 -0.0141" rpy="0 0 0"/><geometry><box size="0.0156 0.0491 0.0201"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.0002 0.0037 -0.0029" rpy="1.13446 0 0"/><geometry><box size="0.0156 0.0148 0.0218"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.0002 0.0195 -0.0055" rpy="1.13446 0 0"/><geometry><box size="0.0154 0.0064 0.0181"/></geometry><material name="black"/></visual>
  </link>
  <joint name="left_inner_finger_joint" type="revolute">
    <parent link="left_outer_finger"/><child link="left_inner_finger"/><origin xyz="0 0.081755 -0.02822" rpy="-0.725 0 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8757" upper="0.8757" effort="15" velocity="2"/>
    <mimic joint="finger_joint" multiplier="1"/>
  </joint>
  <link name="left_inner_finger_pad">
    <inertial><origin xyz="0 0 0"/><mass value="0.02"/><inertia ixx="6.5e-06" iyy="6.5e-06" izz="6.5e-06" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><box size="0.03 0.07 0.0075"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><box size="0.03 0.07 0.0075"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="left_inner_finger_pad_joint" type="fixed">
    <parent link="left_inner_finger"/><child link="left_inner_finger_pad"/><origin xyz="0 0.045755 -0.02722" rpy="0 0 0"/>
  </joint>
  <link name="right_outer_knuckle">
    <inertial><origin xyz="-0.0002 0.0056 0.0027"/><mass value="0.03"/><inertia ixx="9.2e-06" iyy="9.2e-06" izz="9.2e-06" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0002 0.0056 0.0027" rpy="0.87266 0 0"/><geometry><box size="0.0246 0.0662 0.0232"/></geometry></collision>
    <visual><origin xyz="-0.0002 0.0056 0.0027" rpy="0.87266 0 0"/><geometry><box size="0.0246 0.0662 0.0232"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="right_outer_knuckle_joint" type="revolute">
    <parent link="robotiq_140_base_link"/><child link="right_outer_knuckle"/><origin xyz="0 0.030601 0.054905" rpy="2.2957963 0 3.1415927"/>
    <axis xyz="1 0 0"/><limit lower="-0.725" upper="0.725" effort="15" velocity="2"/>
    <mimic joint="finger_joint" multiplier="-1"/>
  </joint>
  <link name="right_outer_finger">
    <inertial><origin xyz="-0.0002 0.0405 -0.0158"/><mass value="0.05"/><inertia ixx="2.9e-05" iyy="2.9e-05" izz="2.9e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0002 0.0329 -0.0136" rpy="1.22173 0 0"/><geometry><box size="0.0276 0.018 0.0837"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0768 -0.0263" rpy="2.87979 0 0"/><geometry><box size="0.0276 0.0231 0.0137"/></geometry></collision>
    <visual><origin xyz="-0.0002 0.0329 -0.0136" rpy="1.22173 0 0"/><geometry><box size="0.0276 0.018 0.0837"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.0002 0.0768 -0.0263" rpy="2.87979 0 0"/><geometry><box size="0.0276 0.0231 0.0137"/></geometry><material name="black"/></visual>
  </link>
  <joint name="right_outer_finger_joint" type="fixed">
    <parent link="right_outer_knuckle"/><child link="right_outer_finger"/><origin xyz="0 0.01822 0.026002" rpy="0 0 0"/>
  </joint>
  <link name="right_inner_knuckle">
    <inertial><origin xyz="-0.0001 0.05 -0.0011"/><mass value="0.04"/><inertia ixx="3.2e-05" iyy="3.2e-05" izz="3.2e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0001 0.05 -0.0011" rpy="1.5708 0 0"/><geometry><box size="0.0396 0.0148 0.1126"/></geometry></collision>
    <visual><origin xyz="-0.0001 0.05 -0.0011" rpy="1.5708 0 0"/><geometry><box size="0.0396 0.0148 0.1126"/></geometry><material name="black"/></visual>
  </link>
  <joint name="right_inner_knuckle_joint" type="revolute">
    <parent link="robotiq_140_base_link"/><child link="right_inner_knuckle"/><origin xyz="0 0.0127 0.06142" rpy="2.2957963 0 -3.1415927"/>
    <axis xyz="1 0 0"/><limit lower="-0.8757" upper="0.8757" effort="15" velocity="2"/>
    <mimic joint="finger_joint" multiplier="-1"/>
  </joint>
  <link name="right_inner_finger">
    <inertial><origin xyz="-0.0002 0.0165 -0.0109"/><mass value="0.03"/><inertia ixx="5.4e-06" iyy="5.4e-06" izz="5.4e-06" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0002 0.0203 -0.0141" rpy="0 0 0"/><geometry><box size="0.0156 0.0491 0.0201"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0037 -0.0029" rpy="1.13446 0 0"/><geometry><box size="0.0156 0.0148 0.0218"/></geometry></collision>
    <collision><origin xyz="-0.0002 0.0195 -0.0055" rpy="1.13446 0 0"/><geometry><box size="0.0154 0.0064 0.0181"/></geometry></collision>
    <visual><origin xyz="-0.0002 0.0203 -0.0141" rpy="0 0 0"/><geometry><box size="0.0156 0.0491 0.0201"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.0002 0.0037 -0.0029" rpy="1.13446 0 0"/><geometry><box size="0.0156 0.0148 0.0218"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.0002 0.0195 -0.0055" rpy="1.13446 0 0"/><geometry><box size="0.0154 0.0064 0.0181"/></geometry><material name="black"/></visual>
  </link>
  <joint name="right_inner_finger_joint" type="revolute">
    <parent link="right_outer_finger"/><child link="right_inner_finger"/><origin xyz="0 0.081755 -0.02822" rpy="-0.725 0 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8757" upper="0.8757" effort="15" velocity="2"/>
    <mimic joint="finger_joint" multiplier="1"/>
  </joint>
  <link name="right_inner_finger_pad">
    <inertial><origin xyz="0 0 0"/><mass value="0.02"/><inertia ixx="6.5e-06" iyy="6.5e-06" izz="6.5e-06" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><box size="0.03 0.07 0.0075"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><box size="0.03 0.07 0.0075"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="right_inner_finger_pad_joint" type="fixed">
    <parent link="right_inner_finger"/><child link="right_inner_finger_pad"/><origin xyz="0 0.045755 -0.02722" rpy="0 0 0"/>
  </joint>
</robot>
