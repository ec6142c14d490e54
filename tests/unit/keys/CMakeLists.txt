skc_unit_test(keys skc_runtime)
