skc_unit_test(formats skc_runtime)
