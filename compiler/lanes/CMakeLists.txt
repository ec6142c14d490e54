find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)
find_package(Clang REQUIRED CONFIG HINTS ${LLVM_LIBRARY_DIR}/cmake/clang)

skc_component(lanes)
skc_embed(skc_lanes lane_function.txt)
target_include_directories(skc_lanes SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS} ${CLANG_INCLUDE_DIRS})
target_link_libraries(skc_lanes PRIVATE clang-cpp LLVM)
