skc_component(system DEPENDS skc_diagnostics)
