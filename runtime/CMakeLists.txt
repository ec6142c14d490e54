find_package(Threads REQUIRED)

file(GLOB runtime_sources CONFIGURE_DEPENDS memory/*.cpp codecs/*.cpp formats/*.cpp search/*.cpp process/*.cpp scheduler/*.cpp state/*.cpp engine/*.cpp entry/*.cpp)

# Every compiled program links this, so it is optimised whatever skc's own build type is.
function(skc_runtime_variant name)
  add_library(${name} STATIC ${runtime_sources})
  target_include_directories(${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PUBLIC Threads::Threads PRIVATE skc_warnings)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON
                                           ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/skc)
endfunction()

skc_runtime_variant(skc_runtime -O2)
# Their loops over cells gain from a copy for each kind of column.
set_source_files_properties(formats/plain_rows.cpp formats/plain_lines.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
foreach(sanitizer address thread)
  skc_runtime_variant(skc_runtime_${sanitizer} -O1 -g1)
  skc_unite_folders(skc_runtime_${sanitizer})
  target_compile_options(skc_runtime_${sanitizer} PUBLIC -fsanitize=${sanitizer})
  target_link_options(skc_runtime_${sanitizer} PUBLIC -fsanitize=${sanitizer})
endforeach()

add_subdirectory(mpi)
