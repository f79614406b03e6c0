cmake_minimum_required(VERSION 3.20)
project(asap_bringup NONE)

find_package(ament_cmake REQUIRED)

get_filename_component(root ../.. ABSOLUTE)
install(DIRECTORY ${root}/launch ${root}/config ${root}/urdf DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)
install(FILES ${root}/examples/winch.3mf DESTINATION share/${PROJECT_NAME}/examples)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  find_package(launch_testing_ament_cmake QUIET)
  if(launch_testing_ament_cmake_FOUND)
    add_launch_test(test/test_mock_launch.py TIMEOUT 900)
    add_launch_test(test/test_gazebo_launch.py TIMEOUT 900)
    ament_add_pytest_test(test_exit_status test/test_exit_status.py TIMEOUT 600)
    ament_add_pytest_test(test_moveit_contract test/test_moveit_contract.py TIMEOUT 1800)
    ament_add_pytest_test(test_xarm_launch test/test_xarm_launch.py TIMEOUT 3600)
    ament_add_pytest_test(test_xarm_options test/test_xarm_options.py TIMEOUT 1800)
  else()
    message(NOTICE "The launch tests will be skipped: they need launch_testing, MoveIt, ros2_control and Gazebo.")
    foreach(name mock_launch gazebo_launch exit_status moveit_contract xarm_launch xarm_options)
      ament_add_pytest_test(test_${name} test/test_${name}.py SKIP_TEST)
    endforeach()
  endif()
endif()

ament_package()
