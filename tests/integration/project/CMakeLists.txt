# A user's project, which tests/system/test_integration.py builds against an installed skc.
cmake_minimum_required(VERSION 3.21)
project(user LANGUAGES C)
find_package(skc 0.1 REQUIRED)

add_compile_options(-Wall -Wextra -Werror)
add_definitions(-DFROM_DIRECTORY=1)

find_package(Threads REQUIRED)
add_library(arithmetic arithmetic/triple.c)
target_include_directories(arithmetic PUBLIC arithmetic/include)
target_compile_definitions(arithmetic PUBLIC "UNIT=\"m s\"")
target_link_libraries(arithmetic PUBLIC Threads::Threads)

skc_add_executable(measure measure.p3l made.h FORM normal REPORT reports/measure.json ${MEASURE_OPTIONS})
add_custom_command(OUTPUT made.h COMMAND ${CMAKE_COMMAND} -E touch made.h)
target_include_directories(measure PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(measure PRIVATE -msse4.2)
target_sources(measure PRIVATE offset.c)
set_source_files_properties(offset.c PROPERTIES COMPILE_DEFINITIONS "OFFSET=1;$<$<CONFIG:Debug>:OFFSET=2>")
target_link_libraries(measure arithmetic)

skc_add_library(words words.p3l)
skc_add_library(shapes SHARED shapes.p3l FORM as-written)
set_target_properties(shapes PROPERTIES C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden)
skc_add_library(tickets tickets.p3l)
add_executable(host host.cpp)
target_compile_features(host PRIVATE cxx_std_17)
target_link_libraries(host PRIVATE words shapes tickets)

set(CMAKE_C_FLAGS "${CMAKE_C_FLAGS} -DFROM_FLAGS=1")
