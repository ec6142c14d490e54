skc_unit_test(syntax skc_syntax)
