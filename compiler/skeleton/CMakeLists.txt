skc_component(skeleton)
