# colcon looks no deeper than the first package that it finds, so the project's root cannot be one.
cmake_minimum_required(VERSION 3.20)
project(asap_library NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

get_filename_component(root ../.. ABSOLUTE)
ament_python_install_package(asap PACKAGE_DIR ${root}/src/asap)
install(DIRECTORY ${root}/config ${root}/urdf DESTINATION ${PYTHON_INSTALL_DIR}/asap/share)
install(PROGRAMS asap DESTINATION bin)

# `ros2` and `colcon` run on the system's Python, even inside a venv. So the workspace's setup files add the
# venv's packages to PYTHONPATH: after the workspace's own, and before Ubuntu's older versions.
set(venv ${root}/.venv-jazzy)
foreach(name VIRTUAL_ENV ASAP_VENV)
  if(NOT "$ENV{${name}}" STREQUAL "")
    get_filename_component(venv "$ENV{${name}}" ABSOLUTE BASE_DIR ${root})
  endif()
endforeach()
set(dependencies ${venv}/lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/site-packages)
execute_process(
  COMMAND ${CMAKE_COMMAND} -E env "PYTHONPATH=${dependencies}" ${Python3_EXECUTABLE} -c "import numba"
  RESULT_VARIABLE failed
  ERROR_QUIET
)
if(failed)
  message(WARNING "Nothing will start until asap's dependencies are installed in ${venv}. See docs/ros.md.")
endif()
set(AMENT_CMAKE_ENVIRONMENT_HOOKS_DESC_dependencies "append-non-duplicate;PYTHONPATH;${dependencies}")
ament_environment_hooks(dependencies.sh.in)

ament_package()
