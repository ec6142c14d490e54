find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)
find_package(Clang REQUIRED CONFIG HINTS ${LLVM_LIBRARY_DIR}/cmake/clang)

skc_component(analysis DEPENDS skc_diagnostics skc_lanes skc_skeleton skc_syntax)
# Clang's headers take long to compile, so the sub-folders are one unit.
file(GLOB parts CONFIGURE_DEPENDS */*.cpp)
target_sources(skc_analysis PRIVATE ${parts})
set_source_files_properties(${parts} PROPERTIES UNITY_GROUP analysis)
file(GLOB templates CONFIGURE_DEPENDS clang/templates/*.h)
skc_embed(skc_analysis ${templates})
target_include_directories(skc_analysis SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS} ${CLANG_INCLUDE_DIRS})
target_compile_definitions(skc_analysis PRIVATE
  SKC_CLANG_PATH="${LLVM_TOOLS_BINARY_DIR}/clang"
  SKC_CLANG_RESOURCES="${LLVM_LIBRARY_DIR}/clang/${LLVM_VERSION_MAJOR}")
target_link_libraries(skc_analysis PRIVATE clang-cpp LLVM)
target_link_options(skc_analysis INTERFACE LINKER:--as-needed)
