# libFuzzer targets, one for each fuzz_*.cpp. In a build folder of their own:
#   CC=clang-19 CXX=clang++-19 cmake -S . -B build/fuzz -G Ninja -DSKC_FUZZ=ON
#   ninja -C build/fuzz fuzz_syntax && build/fuzz/tests/fuzz/fuzz_syntax -max_total_time=600 CORPUS
# A target names the libraries it needs in a comment, `// Links: skc_syntax`. Without SKC_FUZZ the sources are
# compiled but not linked, so that they stay current and the linters see them.
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz_*.cpp)
foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM name)
  file(STRINGS ${source} libraries REGEX "^// Links: ")
  string(REGEX MATCHALL "skc_[a-z_]+" libraries "${libraries}")
  if(SKC_FUZZ)
    add_executable(${name} ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${name} OBJECT ${source})
    target_compile_options(${name} PRIVATE -O0)
  endif()
  target_link_libraries(${name} PRIVATE skc_warnings ${libraries})
endforeach()
