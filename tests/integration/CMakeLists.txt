# The tests and benchmarks compile these sources themselves. The target is there for the warnings and clang-tidy.
set(embedding ${PROJECT_SOURCE_DIR}/examples/embedding)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/gen)
set(headers)
file(GLOB libraries ${embedding}/squares.p3l project/words.p3l project/shapes.p3l project/tickets.p3l)
foreach(library IN LISTS libraries)
  cmake_path(GET library STEM name)
  add_custom_command(OUTPUT ${generated}/${name}.h COMMAND skc emit ${library} --library -o ${generated}
                     DEPENDS skc skc-compiler ${library} VERBATIM)
  list(APPEND headers ${generated}/${name}.h)
endforeach()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS project/*.c project/*.cpp ${embedding}/host.c ../system/*.c ../programs/*.c
     ../bench/state_programs/*.c ../bench/lane_programs/*.c ../bench/tables_programs/*.c
     ../bench/window_programs/*.c ../bench/skeleton_programs/*.c ../bench/groups_programs/*.c)
file(GLOB peers CONFIGURE_DEPENDS ../bench/speed_peers/*.cpp)
list(FILTER peers EXCLUDE REGEX "taskflow.cpp$")
add_library(test_companions OBJECT ${sources} ${peers} ${headers})
target_include_directories(test_companions SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR} ${generated})
target_include_directories(test_companions PRIVATE project/arithmetic/include)
target_compile_options(test_companions PRIVATE -O0)
set_source_files_properties(${peers} PROPERTIES COMPILE_OPTIONS -fopenmp COMPILE_DEFINITIONS ROUNDS=1)
file(GLOB openmp_peers CONFIGURE_DEPENDS ../bench/lane_programs/*.c ../bench/skeleton_programs/*.c)
set_source_files_properties(${openmp_peers} PROPERTIES COMPILE_OPTIONS -fopenmp COMPILE_DEFINITIONS SCHEDULE=static)
set_source_files_properties(project/offset.c PROPERTIES COMPILE_DEFINITIONS OFFSET=1)
target_link_libraries(test_companions PRIVATE skc_warnings)
