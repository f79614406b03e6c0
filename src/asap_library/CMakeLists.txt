# colcon looks no deeper than the first package that it finds, so the project's root cannot be one.
cmake_minimum_required(VERSION 3.20)
project(asap_library NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

get_filename_component(root ../.. ABSOLUTE)
ament_python_install_package(asap PACKAGE_DIR ${root}/src/asap)
install(DIRECTORY ${root}/config ${root}/urdf DESTINATION ${PYTHON_INSTALL_DIR}/asap/share)
install(PROGRAMS asap DESTINATION bin)

ament_package()
