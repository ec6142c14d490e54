skc_unit_test(codecs skc_runtime bz2)
