find_package(doctest REQUIRED)
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)

add_library(skc_doctest_main OBJECT unit/main.cpp)
target_link_libraries(skc_doctest_main PUBLIC doctest::doctest)

# ThreadSanitizer cannot map its shadow memory under the wide address randomisation of newer kernels.
execute_process(COMMAND setarch -R true RESULT_VARIABLE setarch_failed OUTPUT_QUIET ERROR_QUIET)
if(NOT setarch_failed)
  set(fixed_addresses setarch -R)
endif()

function(skc_doctest_program target test_name objects)
  add_executable(${target} $<TARGET_OBJECTS:${objects}>)
  target_link_libraries(${target} PRIVATE skc_doctest_main ${ARGN})
  add_test(NAME ${test_name} COMMAND ${fixed_addresses} $<TARGET_FILE:${target}>)
  set_tests_properties(${test_name} PROPERTIES TIMEOUT 600)
endfunction()

function(skc_test_objects objects)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_library(${objects} OBJECT ${sources})
  skc_unite_folders(${objects})
  target_compile_options(${objects} PRIVATE -O0)
  target_compile_definitions(${objects} PRIVATE SKC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${objects} PRIVATE doctest::doctest skc_warnings ${ARGN})
endfunction()

# One doctest program from the sources of the calling folder. Tests of the runtime are also linked with each of its
# sanitized builds. They are compiled again only if INSTRUMENTED, which tests that use atomics need.
function(skc_unit_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg INSTRUMENTED "" "")
  set(objects test_${name}_objects)
  skc_test_objects(${objects} ${arg_UNPARSED_ARGUMENTS})
  skc_doctest_program(test_${name} unit/${name} ${objects} ${arg_UNPARSED_ARGUMENTS})
  if(skc_runtime IN_LIST ARGN)
    foreach(sanitizer address thread)
      list(TRANSFORM arg_UNPARSED_ARGUMENTS REPLACE "^skc_runtime$" skc_runtime_${sanitizer} OUTPUT_VARIABLE libraries)
      if(arg_INSTRUMENTED)
        set(objects test_${name}_${sanitizer}_objects)
        skc_test_objects(${objects} ${libraries})
      endif()
      skc_doctest_program(test_${name}_${sanitizer} unit/${name}/${sanitizer} ${objects} ${libraries})
    endforeach()
  endif()
endfunction()

# A version manager's wrapper script would slow every test down.
execute_process(COMMAND ${Python3_EXECUTABLE} -c "import sys; print(sys.executable, end='')" OUTPUT_VARIABLE python)

# Runs Python with these arguments in the calling folder.
function(skc_python_test name)
  add_test(NAME ${name} COMMAND ${python} -B ${ARGN} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT SKC=${PROJECT_BINARY_DIR}/bin/skc TIMEOUT 900)
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt unit/*/CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
