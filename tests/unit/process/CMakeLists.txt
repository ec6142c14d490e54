skc_unit_test(process skc_runtime)
