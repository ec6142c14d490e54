skc_component(new DEPENDS skc_launcher skc_syntax)
