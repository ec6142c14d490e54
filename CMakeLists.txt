cmake_minimum_required(VERSION 3.25)
project(skc VERSION 0.1.0 LANGUAGES C CXX DESCRIPTION "A compiler for stream-parallel skeleton programs")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(SKC_BUILD_TESTS "Build skc's tests" ${PROJECT_IS_TOP_LEVEL})
option(SKC_WERROR "Treat warnings in skc's own source as errors" OFF)
option(SKC_FUZZ "Instrument everything and link the libFuzzer targets of tests/fuzz (needs Clang)" OFF)
option(SKC_UNITY "Compile each folder as one unit: much quicker from cold, and slower after a small edit" ON)

if(SKC_FUZZ)
  add_compile_options(-g1 -O1 -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

add_library(skc_warnings INTERFACE)
target_compile_options(skc_warnings INTERFACE -Wall -Wextra $<$<BOOL:${SKC_WERROR}>:-Werror>)

# Most of the time to compile a small file goes into its headers.
function(skc_unite_folders target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SKC_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

add_subdirectory(runtime)
add_subdirectory(grammar)
add_subdirectory(compiler)

if(SKC_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
