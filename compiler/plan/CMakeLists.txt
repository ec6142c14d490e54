skc_component(plan DEPENDS skc_skeleton skc_syntax)
# For <skc/remedy.h>.
target_include_directories(skc_plan PUBLIC ${PROJECT_SOURCE_DIR}/runtime/include)
