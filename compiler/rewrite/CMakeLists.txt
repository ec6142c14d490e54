skc_component(rewrite DEPENDS skc_skeleton)
