skc_component(diagnostics)
