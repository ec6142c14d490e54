skc_component(launcher DEPENDS skc_system skc_runtime)
skc_embed(skc_launcher help.txt)
target_compile_definitions(skc_launcher PRIVATE SKC_VERSION="${PROJECT_VERSION}")
