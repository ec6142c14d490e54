add_subdirectory(system)
add_subdirectory(launcher)
add_subdirectory(new)
skc_component(driver DEPENDS skc_launcher skc_new skc_syntax skc_analysis skc_cost skc_report skc_backend skc_lsp)
find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)
target_include_directories(skc_driver SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS})
target_link_libraries(skc_driver PRIVATE LLVM)

add_executable(skc-compiler main/skc_compiler.cpp)
target_link_libraries(skc-compiler PRIVATE skc_driver skc_warnings)

add_executable(skc main/skc.cpp)
target_link_libraries(skc PRIVATE skc_launcher skc_warnings)
add_dependencies(skc skc-compiler skc_runtime)
if(TARGET skc_runtime_mpi)
  add_dependencies(skc skc_runtime_mpi)
endif()

# The build tree has the shape of an installed one. $<0:> keeps multi-config generators from adding a folder.
set_target_properties(skc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin$<0:>)
set_target_properties(skc-compiler PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/skc$<0:>
                                              INSTALL_RPATH_USE_LINK_PATH ON)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include ${PROJECT_BINARY_DIR}/share/skc)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/runtime/include/skc ${PROJECT_BINARY_DIR}/include/skc SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/stdlib ${PROJECT_BINARY_DIR}/share/skc/stdlib SYMBOLIC)

add_subdirectory(${PROJECT_SOURCE_DIR}/compiler/cmake/package package)
