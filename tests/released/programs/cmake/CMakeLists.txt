cmake_minimum_required(VERSION 3.16)
project(robot CXX)
set(CART_MODEL cart.cbf)  # optional: generates the folder again when the model changes
add_subdirectory(cart)
add_executable(robot main.cpp)
target_link_libraries(robot PRIVATE cbf::cart)
