find_package(doctest REQUIRED)

add_library(skc_doctest_main OBJECT unit/main.cpp)
target_link_libraries(skc_doctest_main PUBLIC doctest::doctest)

# One doctest program from the sources of the calling folder.
function(skc_unit_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(test_${name} ${sources})
  target_compile_options(test_${name} PRIVATE -O0)
  target_compile_definitions(test_${name} PRIVATE SKC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_${name} PRIVATE skc_doctest_main doctest::doctest skc_warnings ${ARGN})
  add_test(NAME unit/${name} COMMAND test_${name})
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt unit/*/CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
