skc_unit_test(optimiser skc_report)
