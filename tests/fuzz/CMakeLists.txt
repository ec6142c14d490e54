# libFuzzer targets, one for each fuzz_*.cpp, which `./dev fuzz` builds and runs. Comments in a target name the libraries
# that it needs, `// Links: skc_syntax`, and its first inputs, `// Seeds: examples/*.p3l`. Without SKC_FUZZ the sources are
# compiled but not linked, so that the linters see them.
set(SKC_FUZZ_OPTIONS "" CACHE STRING "libFuzzer's options, in place of those of the short run")
separate_arguments(own_options UNIX_COMMAND "${SKC_FUZZ_OPTIONS}")
add_custom_target(fuzzers)

file(GLOB fuzzers CONFIGURE_DEPENDS fuzz_*.cpp)
foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM name)
  file(STRINGS ${source} libraries REGEX "^// Links: ")
  string(REGEX MATCHALL "skc_[a-z_]+" libraries "${libraries}")
  if(SKC_FUZZ)
    # This variant is compiled by folders, which is far quicker.
    list(TRANSFORM libraries REPLACE "^skc_runtime$" skc_runtime_address)
    add_executable(${name} ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})

    file(STRINGS ${source} patterns REGEX "^// Seeds: ")
    list(TRANSFORM patterns REPLACE "^// Seeds: " "${PROJECT_SOURCE_DIR}/")
    file(GLOB_RECURSE seeds CONFIGURE_DEPENDS ${patterns})
    if(NOT seeds)
      message(FATAL_ERROR "${source} has no `// Seeds:` comment that matches a file")
    endif()
    list(JOIN seeds , seeds)
    add_test(NAME fuzz/${name} COMMAND ${fixed_addresses} $<TARGET_FILE:${name}> -seed=1 -runs=20000 -max_total_time=10
                                       -max_len=4096 -timeout=60 -seed_inputs=${seeds} ${own_options})
  else()
    add_library(${name} OBJECT ${source})
    target_compile_options(${name} PRIVATE -O0)
  endif()
  target_link_libraries(${name} PRIVATE skc_warnings ${libraries})
endforeach()
