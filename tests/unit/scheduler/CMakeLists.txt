skc_unit_test(scheduler skc_runtime)
