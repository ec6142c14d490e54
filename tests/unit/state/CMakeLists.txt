skc_unit_test(state skc_analysis skc_system)
