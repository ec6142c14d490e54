find_package(nlohmann_json REQUIRED)

skc_component(cost DEPENDS skc_skeleton skc_plan)
# For scheduler/batch_size.h, which is a header only.
target_include_directories(skc_cost PUBLIC ${PROJECT_SOURCE_DIR}/runtime)
target_link_libraries(skc_cost PRIVATE nlohmann_json::nlohmann_json)
