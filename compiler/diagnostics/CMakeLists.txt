skc_component(diagnostics)
target_include_directories(skc_diagnostics PRIVATE ${PROJECT_SOURCE_DIR}/runtime)
