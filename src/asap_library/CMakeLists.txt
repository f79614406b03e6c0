# colcon looks no deeper than the first package that it finds, so the project's root cannot be one.
cmake_minimum_required(VERSION 3.20)
project(asap_library NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

get_filename_component(root ../.. ABSOLUTE)
ament_python_install_package(asap PACKAGE_DIR ${root}/src/asap)
install(DIRECTORY ${root}/config ${root}/urdf DESTINATION ${PYTHON_INSTALL_DIR}/asap/share)
install(PROGRAMS asap DESTINATION bin)

# Numba does not notice when a function that it inlined from another file has changed.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/src/asap/*.py)
foreach(source ${sources})
  file(STRINGS ${source} inlined REGEX "^@inner")
  if(inlined)
    list(APPEND inlined_sources ${source})
  endif()
endforeach()
set(installed ${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}/asap)
add_custom_command(
  OUTPUT compiled.stamp
  COMMAND ${CMAKE_COMMAND} -E make_directory ${installed}
  COMMAND find ${installed} -name "*.nb[ic]" -delete
  COMMAND ${CMAKE_COMMAND} -E touch compiled.stamp
  DEPENDS ${inlined_sources}
  VERBATIM
)
add_custom_target(forget_stale_code ALL DEPENDS compiled.stamp)

ament_package()
