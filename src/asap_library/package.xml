<?xml version="1.0"?>
<package format="3">
  <name>asap_library</name>
  <version>0.1.0</version>
  <description>The asap library and command line, installed into a colcon workspace</description>
  <maintainer email="maintainers@asap.invalid">The asap maintainers</maintainer>
  <license>MIT</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <!-- The other dependencies come from pip, since Ubuntu 24.04's are missing or too old: see docs/ros.md. -->
  <build_depend>python3-dev</build_depend>
  <build_depend>python3-venv</build_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <export><build_type>ament_cmake</build_type></export>
</package>
