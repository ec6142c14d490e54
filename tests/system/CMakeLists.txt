file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  string(REGEX REPLACE "^test_" "" name ${name})
  skc_python_test(system/${name} -m unittest --verbose test_${name})
  # The slowest tests start first.
  set_tests_properties(system/${name} PROPERTIES COST 10)
endforeach()
