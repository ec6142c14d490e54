# find_package(skc). Every path is relative to this file, so the installed tree can be moved.
if(CMAKE_VERSION VERSION_LESS 3.21)
  set(skc_FOUND FALSE)
  set(skc_NOT_FOUND_MESSAGE "skc needs CMake 3.21 or later")
  return()
endif()

# skc generates both languages, whichever the project itself is written in.
foreach(_skc_language IN ITEMS C CXX)
  if(NOT CMAKE_${_skc_language}_COMPILER_LOADED)
    enable_language(${_skc_language})
  endif()
endforeach()

if(NOT TARGET skc::skc)
  # The real path, because /lib may be a link to /usr/lib.
  get_filename_component(_skc_prefix "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
  get_filename_component(_skc_prefix "${_skc_prefix}/../../.." ABSOLUTE)
  add_executable(skc::skc IMPORTED)
  set_target_properties(skc::skc PROPERTIES IMPORTED_LOCATION "${_skc_prefix}/bin/skc")
  add_executable(skc::compiler IMPORTED)
  set_target_properties(skc::compiler PROPERTIES IMPORTED_LOCATION "${_skc_prefix}/lib/skc/skc-compiler")

  foreach(_skc_runtime IN ITEMS runtime runtime_address runtime_thread)
    add_library(skc::${_skc_runtime} STATIC IMPORTED)
    set_target_properties(
      skc::${_skc_runtime}
      PROPERTIES IMPORTED_LOCATION "${_skc_prefix}/lib/skc/libskc_${_skc_runtime}.a"
                 IMPORTED_LINK_INTERFACE_LANGUAGES CXX
                 INTERFACE_INCLUDE_DIRECTORIES "${_skc_prefix}/include"
                 INTERFACE_LINK_LIBRARIES -pthread)
    if(_skc_runtime MATCHES "_(.+)")
      set_target_properties(skc::${_skc_runtime} PROPERTIES INTERFACE_COMPILE_OPTIONS -fsanitize=${CMAKE_MATCH_1}
                                                            INTERFACE_LINK_OPTIONS -fsanitize=${CMAKE_MATCH_1})
    endif()
  endforeach()
  if(EXISTS "${_skc_prefix}/lib/skc/libskc_runtime_mpi.a")
    add_library(skc::runtime_mpi STATIC IMPORTED)
    set_target_properties(skc::runtime_mpi PROPERTIES IMPORTED_LOCATION "${_skc_prefix}/lib/skc/libskc_runtime_mpi.a")
  endif()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/skcPrograms.cmake")
