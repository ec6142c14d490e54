skc_unit_test(lanes skc_analysis)
