<?xml version="1.0"?>
<robot name="arm">
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.03"/><mass value="6"/>
      <inertia ixx="0.0306" iyy="0.0306" izz="0.0576"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.03"/><geometry><box size="0.24 0.24 0.06"/></geometry>
      <material name="base"><color rgba="0.54 0.58 0.65 1"/></material>
    </visual>
    <collision><origin xyz="0 0 0.03"/><geometry><box size="0.24 0.24 0.06"/></geometry></collision>
  </link>
  <link name="column">
    <inertial>
      <origin xyz="0 0 0.3"/><mass value="3"/>
      <inertia ixx="0.09202" iyy="0.09202" izz="0.00405"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.3"/><geometry><box size="0.09 0.09 0.6"/></geometry>
      <material name="column"><color rgba="0.34 0.65 0.92 1"/></material>
    </visual>
    <collision><origin xyz="0 0 0.3"/><geometry><box size="0.09 0.09 0.6"/></geometry></collision>
  </link>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.14 0 0"/><mass value="1.2"/>
      <inertia ixx="0.00061" iyy="0.0106" izz="0.01049"/>
    </inertial>
    <visual>
      <origin xyz="0.14 0 0"/><geometry><box size="0.32 0.05 0.06"/></geometry>
      <material name="upper_arm"><color rgba="0.91 0.55 0.27 1"/></material>
    </visual>
    <collision><origin xyz="0.14 0 0"/><geometry><box size="0.32 0.05 0.06"/></geometry></collision>
  </link>
  <link name="forearm">
    <inertial>
      <origin xyz="0.12 0 0"/><mass value="0.7"/>
      <inertia ixx="0.0002115" iyy="0.004691" izz="0.004667"/>
    </inertial>
    <visual>
      <origin xyz="0.12 0 0"/><geometry><box size="0.28 0.04 0.045"/></geometry>
      <material name="forearm"><color rgba="0.12 0.7 0.55 1"/></material>
    </visual>
    <collision><origin xyz="0.12 0 0"/><geometry><box size="0.28 0.04 0.045"/></geometry></collision>
  </link>
  <link name="finger">
    <inertial>
      <origin xyz="0.02 0 0"/><mass value="0.1"/>
      <inertia ixx="1.042e-05" iyy="8.854e-05" izz="8.854e-05"/>
    </inertial>
    <visual>
      <origin xyz="0.02 0 0"/><geometry><box size="0.1 0.025 0.025"/></geometry>
      <material name="finger"><color rgba="0.94 0.87 0.38 1"/></material>
    </visual>
    <collision><origin xyz="0.02 0 0"/><geometry><box size="0.1 0.025 0.025"/></geometry></collision>
  </link>
  <joint name="waist" type="continuous">
    <parent link="base"/><child link="column"/>
    <origin xyz="0 0 0.06" rpy="0 0 1.2"/><axis xyz="0 0 1"/>
    <limit effort="30" velocity="3"/><dynamics damping="0.05"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="column"/><child link="upper_arm"/>
    <origin xyz="0 -0.07 0.55" rpy="0 -0.5 0"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="3" effort="30" velocity="3"/><dynamics damping="0.04"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/>
    <origin xyz="0.28 -0.045 0" rpy="0 0.9 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="1.5" effort="15" velocity="4"/><dynamics damping="0.01"/>
  </joint>
  <joint name="reach" type="prismatic">
    <parent link="forearm"/><child link="finger"/>
    <origin xyz="0.24 0 0" rpy="0 0 0"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.04" effort="20" velocity="0.2"/><dynamics damping="2"/>
  </joint>
</robot>
