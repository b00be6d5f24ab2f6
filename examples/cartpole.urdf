<robot name="cartpole">
  <link name="world"/>
  <link name="cart">
    <inertial><mass value="1"/><inertia ixx="0.004" iyy="0.008" izz="0.011"/></inertial>
    <visual><geometry><box size="0.3 0.2 0.1"/></geometry></visual>
  </link>
  <link name="pole">
    <inertial><origin xyz="0 0 0.5"/><mass value="0.1"/><inertia ixx="0.00834" iyy="0.00834" izz="0.00002"/></inertial>
    <visual><origin xyz="0 0 0.5"/><geometry><cylinder radius="0.02" length="1"/></geometry></visual>
  </link>
  <joint name="rail" type="prismatic">
    <parent link="world"/><child link="cart"/><axis xyz="1 0 0"/><limit lower="-3" upper="3" effort="100" velocity="50"/>
  </joint>
  <joint name="pin" type="continuous"><parent link="cart"/><child link="pole"/><axis xyz="0 1 0"/></joint>
</robot>
