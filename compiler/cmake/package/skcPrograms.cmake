# skc_add_executable(<name> <program.p3l> [<source>...] [<option>...])
# skc_add_library(<name> [STATIC|SHARED] <program.p3l> [<source>...] [<option>...])
#
# Options: FORM <form>, TARGET <target>, PROFILE <file>, PES <n>, MARCH <cpu>, SANITIZE <address|thread>,
# REPORT <file>, OPTIONS <skc option>...
#
# skc only writes the sources. The project compiles them, so the result is an ordinary target.
include_guard(GLOBAL)
cmake_policy(VERSION 3.21...3.25)

function(skc_add_executable name)
  add_executable(${name})
  _skc_add_program(${name} ${ARGN})
endfunction()

function(skc_add_library name)
  set(arguments ${ARGN})
  set(kind)
  if(ARGV1 MATCHES "^(STATIC|SHARED)$")
    list(POP_FRONT arguments kind)
  endif()
  add_library(${name} ${kind})
  _skc_add_program(${name} ${arguments})
endfunction()

function(_skc_add_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "FORM;TARGET;PROFILE;PES;MARCH;SANITIZE;REPORT" "OPTIONS")
  if(NOT CMAKE_C_COMPILER_LOADED OR NOT CMAKE_CXX_COMPILER_LOADED)
    message(FATAL_ERROR "skc generates C and C++. Enable both for ${name}: project(<name> LANGUAGES C CXX)")
  endif()
  if(arg_KEYWORDS_MISSING_VALUES)
    message(FATAL_ERROR "${name}: ${arg_KEYWORDS_MISSING_VALUES} needs a value")
  endif()
  if(arg_SANITIZE AND NOT arg_SANITIZE MATCHES "^(address|thread)$")
    message(FATAL_ERROR "${name}: SANITIZE is address or thread, not ${arg_SANITIZE}")
  endif()

  set(programs)
  foreach(source IN LISTS arg_UNPARSED_ARGUMENTS)
    if(source MATCHES "\\.p3l$")
      _skc_locate(path "${source}")
      list(APPEND programs "${path}")
    else()
      target_sources(${name} PRIVATE "${source}")
    endif()
  endforeach()
  list(LENGTH programs count)
  if(NOT count EQUAL 1)
    message(FATAL_ERROR "${name} needs one .p3l file, not ${count}. Files that it imports are found by skc.")
  endif()

  # Configurations may differ in their macros, so each has its own sources.
  set(root "${CMAKE_CURRENT_BINARY_DIR}/${name}.skc")
  get_property(is_multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  if(is_multi_config)
    set(folder "${root}/$<CONFIG>")
    list(TRANSFORM CMAKE_CONFIGURATION_TYPES PREPEND "${root}/" OUTPUT_VARIABLE folders)
  else()
    set(folder "${root}")
    set(folders "${root}")
  endif()
  string(MAKE_C_IDENTIFIER "${name}" identifier)
  string(REGEX REPLACE "^_([0-9])" "p\\1" identifier "${identifier}")
  set(stem "${folder}/${identifier}")

  set(options "${programs}" --flags-from "${folder}/check_flags.txt" ${arg_OPTIONS})
  foreach(keyword IN ITEMS FORM TARGET PES)
    if(DEFINED arg_${keyword})
      string(TOLOWER "--${keyword}" option)
      list(APPEND options ${option} "${arg_${keyword}}")
    endif()
  endforeach()
  if(DEFINED arg_PROFILE)
    cmake_path(ABSOLUTE_PATH arg_PROFILE NORMALIZE)
    list(APPEND options --profile "${arg_PROFILE}")
  endif()

  set(sources "${stem}_stages.c" "${stem}_network.cpp")
  set(runtime skc::runtime)
  if(arg_SANITIZE)
    string(APPEND runtime _${arg_SANITIZE})
  endif()
  if(arg_TARGET STREQUAL "mpi")
    if(NOT TARGET skc::runtime_mpi)
      message(FATAL_ERROR "${name}: TARGET mpi needs an skc that was built with MPI installed "
                          "(on Debian: apt install libopenmpi-dev openmpi-bin)")
    endif()
    find_package(MPI REQUIRED COMPONENTS C)
    set(runtime skc::runtime_mpi ${runtime} MPI::MPI_C)
  endif()
  # Properties, not target_link_libraries: the project may then use either of that command's signatures.
  set_property(TARGET ${name} APPEND PROPERTY LINK_LIBRARIES ${runtime} "${stem}.ld")
  get_target_property(type ${name} TYPE)
  set(library_option)
  set(network_options -std=gnu++20)
  if(NOT type STREQUAL "EXECUTABLE")
    set(library_option --library)
    list(APPEND sources "${stem}.h")
    target_include_directories(${name} INTERFACE "$<BUILD_INTERFACE:${folder}>")
  endif()
  if(type STREQUAL "STATIC_LIBRARY")
    set_property(TARGET ${name} APPEND PROPERTY INTERFACE_LINK_LIBRARIES "$<LINK_ONLY:${runtime}>"
                                                "$<BUILD_INTERFACE:${stem}.ld>")
  elseif(type STREQUAL "SHARED_LIBRARY")
    # Another library in the same process may hold another version of the runtime.
    target_link_options(${name} PRIVATE "LINKER:--exclude-libs,libskc_runtime.a")
    list(APPEND network_options -fvisibility=default)
  endif()

  add_custom_command(
    OUTPUT ${sources} "${stem}.cflags" "${stem}.ld"
    COMMAND skc::skc emit ${options} ${library_option} --for-build --name ${identifier} -o "${folder}"
            -MF "${stem}.d" -MQ "${stem}_stages.c" --depfile-for cmake
    DEPENDS skc::skc "$<TARGET_FILE:skc::compiler>" "${programs}" ${arg_PROFILE} "${folder}/check_flags.txt"
    DEPFILE "${stem}.d"
    COMMENT "Generating the sources of ${name} with skc"
    VERBATIM)
  target_sources(${name} PRIVATE ${sources})
  foreach(each IN LISTS folders)
    set_property(SOURCE "${each}/${identifier}_stages.c" PROPERTY COMPILE_OPTIONS "@${each}/${identifier}.cflags"
                                                                  "$<$<BOOL:${arg_MARCH}>:-march=${arg_MARCH}>")
    set_property(SOURCE "${each}/${identifier}_network.cpp" PROPERTY COMPILE_OPTIONS ${network_options})
    set_source_files_properties("${each}/${identifier}_stages.c" "${each}/${identifier}_network.cpp"
                                PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)
  endforeach()

  if(DEFINED arg_REPORT)
    _skc_add_report(${name} "${arg_REPORT}" "${stem}_stages.c" ${options})
  endif()
  # At the end of the directory, the target has its sources, and CMAKE_C_FLAGS the value that the compiler will get.
  cmake_language(EVAL CODE "cmake_language(DEFER CALL _skc_write_check_flags ${name} [==[${stem}]==] [[${arg_MARCH}]])")
endfunction()

# As for add_executable, a relative name that the source folder lacks may be of a file in the build folder.
function(_skc_locate result source)
  cmake_path(ABSOLUTE_PATH source NORMALIZE OUTPUT_VARIABLE path)
  cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" NORMALIZE OUTPUT_VARIABLE built)
  if(NOT EXISTS "${path}")
    get_source_file_property(is_generated "${built}" GENERATED)
    if(is_generated OR EXISTS "${built}")
      set(path "${built}")
    endif()
  endif()
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

# Makes skc wait for the target's C files and headers, and gives the lines that name each C file and its own flags.
function(_skc_describe_sources result name stem)
  set(lines)
  set(properties COMPILE_DEFINITIONS INCLUDE_DIRECTORIES COMPILE_FLAGS COMPILE_OPTIONS)
  set(leads -D -I SHELL: SHELL:)
  get_target_property(sources ${name} SOURCES)
  list(FILTER sources INCLUDE REGEX "^[^<>]*\\.[ch]$")
  list(REMOVE_ITEM sources "${stem}_stages.c" "${stem}.h")
  foreach(source IN LISTS sources)
    _skc_locate(path "${source}")
    add_custom_command(OUTPUT "${stem}_stages.c" APPEND DEPENDS "${path}")
    get_property(is_included SOURCE "${path}" PROPERTY HEADER_FILE_ONLY)
    if(is_included OR path MATCHES "\\.h$")
      continue()
    endif()
    list(APPEND lines "SOURCE:${path}")
    foreach(property lead IN ZIP_LISTS properties leads)
      get_property(values SOURCE "${path}" PROPERTY ${property})
      foreach(value IN LISTS values)
        if(value MATCHES "\\$<")
          list(APPEND lines "$<$<BOOL:${value}>:${lead}${value}>")
        else()
          list(APPEND lines "${lead}${value}")
        endif()
      endforeach()
    endforeach()
  endforeach()
  set(${result} "${lines}" PARENT_SCOPE)
endfunction()

function(_skc_add_report name report stages)
  cmake_path(ABSOLUTE_PATH report BASE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" NORMALIZE)
  cmake_path(GET report PARENT_PATH folder)
  set(format)
  if(report MATCHES "\\.(json|html|dot)$")
    set(format --${CMAKE_MATCH_1})
  endif()
  add_custom_command(
    OUTPUT "${report}"
    COMMAND ${CMAKE_COMMAND} -E make_directory "${folder}"
    COMMAND skc::skc report ${ARGN} ${format} -o "${report}"
    DEPENDS "${stages}"
    COMMENT "Writing the report on ${name}"
    VERBATIM)
  target_sources(${name} PRIVATE "${report}")
endfunction()

# The C compiler's flags for the target, one on each line, from which skc picks what its own check needs.
function(_skc_write_check_flags name stem march)
  set(lines)
  # skc's default is the CPU that it runs on; a C compiler's is the oldest.
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    list(APPEND lines -march=x86-64)
  endif()
  list(APPEND lines
       "$<$<NOT:$<STREQUAL:$<TARGET_PROPERTY:${name},COMPILE_DEFINITIONS>,>>:-D$<JOIN:$<TARGET_PROPERTY:${name},COMPILE_DEFINITIONS>,\n-D>>"
       "-I$<JOIN:$<TARGET_PROPERTY:${name},INCLUDE_DIRECTORIES>,\n-I>")
  if(CMAKE_INCLUDE_CURRENT_DIR)
    list(APPEND lines "-I${CMAKE_CURRENT_BINARY_DIR}" "-I${CMAKE_CURRENT_SOURCE_DIR}")
  endif()
  _skc_escape(flags "${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS}")
  list(APPEND lines "SHELL:${flags}")
  foreach(config IN LISTS CMAKE_CONFIGURATION_TYPES CMAKE_BUILD_TYPE)
    string(TOUPPER "${config}" upper)
    _skc_escape(flags "${CMAKE_C_FLAGS_${upper}}")
    list(APPEND lines "$<$<CONFIG:${config}>:SHELL:${flags}>")
  endforeach()
  list(APPEND lines "SHELL:$<TARGET_PROPERTY:${name},COMPILE_FLAGS>"
       "$<JOIN:$<TARGET_PROPERTY:${name},COMPILE_OPTIONS>,\n>")
  if(march)
    list(APPEND lines -march=${march})
  endif()
  _skc_describe_sources(source_lines ${name} "${stem}")
  list(APPEND lines ${source_lines})
  list(JOIN lines "\n" text)
  cmake_path(GET stem PARENT_PATH folder)
  file(GENERATE OUTPUT "${folder}/check_flags.txt" CONTENT "${text}\n" CONDITION $<COMPILE_LANGUAGE:C> TARGET ${name})
endfunction()

function(_skc_escape result text)
  string(REPLACE ">" "$<ANGLE-R>" text "${text}")
  string(REPLACE ";" "$<SEMICOLON>" text "${text}")
  set(${result} "${text}" PARENT_SCOPE)
endfunction()
