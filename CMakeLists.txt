cmake_minimum_required(VERSION 3.0.2)
project(genz_lio)

# The set-up, demo, test and benchmark scripts work on the checkout.
#catkin_lint: ignore uninstalled_script

find_package(catkin REQUIRED)
catkin_python_setup()
catkin_package()

# An installed node finds the venv of scripts/setup.sh through this file.
configure_file(scripts/checkout.in ${CMAKE_CURRENT_BINARY_DIR}/checkout)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/checkout DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
install(PROGRAMS scripts/${PROJECT_NAME}_node scripts/python DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
install(DIRECTORY config launch rviz DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})

if(CATKIN_ENABLE_TESTING)
  find_package(rostest REQUIRED)
  add_rostest(test/ros/accuracy.test)
  add_rostest(test/ros/contract.test)
  add_rostest(test/ros/day.test)
  add_rostest(test/ros/faults.test)
  add_rostest(test/ros/input.test)
  add_rostest(test/ros/localisation.test)
  add_rostest(test/ros/nodelet.test)
  add_rostest(test/ros/robot.test)
  add_rostest(test/ros/robot_with_driver.test)
endif()
