find_package(fmt REQUIRED)

# One library for each folder. DEPENDS lists all that it may use, so dependencies point one way.
function(skc_component name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "DEPENDS")
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_library(skc_${name} STATIC ${sources})
  skc_unite_folders(skc_${name})
  # skc spends its time inside LLVM, ANTLR and the C compiler, so more would only lengthen the build.
  target_compile_options(skc_${name} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_include_directories(skc_${name} PUBLIC ${PROJECT_SOURCE_DIR}/compiler)
  target_link_libraries(skc_${name} PUBLIC fmt::fmt ${arg_DEPENDS} PRIVATE skc_warnings)
endfunction()

include(${CMAKE_CURRENT_SOURCE_DIR}/cmake/embed.cmake)

foreach(component diagnostics skeleton syntax rewrite plan cost report lanes analysis backend lsp driver)
  add_subdirectory(${component})
endforeach()
