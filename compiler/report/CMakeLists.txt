find_package(nlohmann_json REQUIRED)

skc_component(report DEPENDS skc_cost skc_rewrite)
target_link_libraries(skc_report PRIVATE nlohmann_json::nlohmann_json)
skc_embed(skc_report page.html)
target_include_directories(skc_report PRIVATE ${PROJECT_SOURCE_DIR}/runtime)
