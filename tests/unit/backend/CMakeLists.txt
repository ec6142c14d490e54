skc_unit_test(backend skc_backend)
