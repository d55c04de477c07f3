<?xml version="1.0"?>
<!-- An arm with the published link lengths and limits of the Franka Panda. Its shapes and masses are made up. -->
<robot name="arm">
  <link name="base">
    <collision><origin xyz="0 0 0.07"/><geometry><cylinder radius="0.08" length="0.14"/></geometry></collision>
  </link>

  <joint name="joint1" type="revolute">
    <parent link="base"/><child link="shoulder"/><origin xyz="0 0 0.333" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.175" effort="87"/>
  </joint>
  <link name="shoulder">
    <inertial><origin xyz="0 0 -0.05"/><mass value="5"/><inertia ixx="0.03" iyy="0.03" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.08"/><geometry><cylinder radius="0.055" length="0.2"/></geometry></collision>
  </link>

  <joint name="joint2" type="revolute">
    <parent link="shoulder"/><child link="upper_arm"/><origin xyz="0 0 0" rpy="-1.57079632679 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-1.7628" upper="1.7628" velocity="2.175" effort="87"/>
  </joint>
  <link name="upper_arm">
    <inertial><origin xyz="0 -0.06 0"/><mass value="3"/><inertia ixx="0.02" iyy="0.006" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 -0.08 0" rpy="1.57079632679 0 0"/><geometry><cylinder radius="0.055" length="0.2"/></geometry></collision>
  </link>

  <joint name="joint3" type="revolute">
    <parent link="upper_arm"/><child link="elbow"/><origin xyz="0 -0.316 0" rpy="1.57079632679 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.175" effort="87"/>
  </joint>
  <link name="elbow">
    <inertial><origin xyz="0.03 0 -0.06"/><mass value="3.2"/><inertia ixx="0.025" iyy="0.025" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.07"/><geometry><cylinder radius="0.05" length="0.14"/></geometry></collision>
    <collision><origin xyz="0.0825 0 0"/><geometry><sphere radius="0.06"/></geometry></collision>
  </link>

  <joint name="joint4" type="revolute">
    <parent link="elbow"/><child link="lower_elbow"/><origin xyz="0.0825 0 0" rpy="1.57079632679 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-3.0718" upper="-0.0698" velocity="2.175" effort="87"/>
  </joint>
  <link name="lower_elbow">
    <inertial><origin xyz="-0.05 0.08 0"/><mass value="3.5"/><inertia ixx="0.025" iyy="0.012" izz="0.025" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.0825 0.07 0" rpy="1.57079632679 0 0"/><geometry><cylinder radius="0.05" length="0.14"/></geometry></collision>
  </link>

  <joint name="joint5" type="revolute">
    <parent link="lower_elbow"/><child link="forearm"/><origin xyz="-0.0825 0.384 0" rpy="-1.57079632679 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.61" effort="12"/>
  </joint>
  <link name="forearm">
    <inertial><origin xyz="0 0 -0.1"/><mass value="1.5"/><inertia ixx="0.025" iyy="0.025" izz="0.005" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.1"/><geometry><cylinder radius="0.045" length="0.28"/></geometry></collision>
  </link>

  <joint name="joint6" type="revolute">
    <parent link="forearm"/><child link="wrist"/><origin xyz="0 0 0" rpy="1.57079632679 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-0.0175" upper="3.7525" velocity="2.61" effort="12"/>
  </joint>
  <link name="wrist">
    <inertial><origin xyz="0.06 0 0"/><mass value="1.6"/><inertia ixx="0.003" iyy="0.005" izz="0.005" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.044 0 0"/><geometry><box size="0.16 0.08 0.08"/></geometry></collision>
  </link>

  <joint name="joint7" type="revolute">
    <parent link="wrist"/><child link="hand"/><origin xyz="0.088 0 0" rpy="1.57079632679 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.61" effort="12"/>
  </joint>
  <link name="hand">
    <inertial><origin xyz="0 0 0.1"/><mass value="1.4"/><inertia ixx="0.012" iyy="0.01" izz="0.006" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.07"/><geometry><cylinder radius="0.04" length="0.08"/></geometry></collision>
    <collision><origin xyz="0 0 0.15"/><geometry><box size="0.05 0.18 0.08"/></geometry></collision>
  </link>
</robot>
