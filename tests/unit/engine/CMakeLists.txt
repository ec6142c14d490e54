skc_unit_test(engine INSTRUMENTED skc_runtime)
