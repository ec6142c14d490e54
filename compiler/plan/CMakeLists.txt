skc_component(plan DEPENDS skc_skeleton skc_syntax)
