find_package(nlohmann_json REQUIRED)

skc_component(cost DEPENDS skc_skeleton skc_plan)
target_link_libraries(skc_cost PRIVATE nlohmann_json::nlohmann_json)
