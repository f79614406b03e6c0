cmake_minimum_required(VERSION 3.20)
project(asap_bringup NONE)

find_package(ament_cmake REQUIRED)

get_filename_component(root ../.. ABSOLUTE)
install(DIRECTORY ${root}/launch ${root}/config ${root}/urdf DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)
install(FILES ${root}/examples/winch.3mf DESTINATION share/${PROJECT_NAME}/examples)

ament_package()
