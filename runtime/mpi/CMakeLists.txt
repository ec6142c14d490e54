# A library of its own, so that only programs built with --target mpi link MPI.
option(SKC_MPI "Build the MPI target if MPI is installed" ON)
set(library_folder ${PROJECT_BINARY_DIR}/lib/skc)
if(SKC_MPI)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(NOT SKC_MPI OR NOT MPI_C_FOUND)
  message(STATUS "Building without --target mpi")
  file(REMOVE ${library_folder}/libskc_runtime_mpi.a ${library_folder}/mpi_link_flags.txt)
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(skc_runtime_mpi STATIC ${sources})
skc_unite_folders(skc_runtime_mpi)
target_compile_options(skc_runtime_mpi PRIVATE -O2)
target_compile_definitions(skc_runtime_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_link_libraries(skc_runtime_mpi PUBLIC skc_runtime PRIVATE MPI::MPI_C skc_warnings)
set_target_properties(skc_runtime_mpi PROPERTIES POSITION_INDEPENDENT_CODE ON
                                                 ARCHIVE_OUTPUT_DIRECTORY ${library_folder})

# What skc gives the linker, a word on each line.
separate_arguments(link_words UNIX_COMMAND "${MPI_C_LINK_FLAGS}")
list(APPEND link_words ${MPI_C_LIBRARIES})
list(JOIN link_words "\n" link_lines)
file(CONFIGURE OUTPUT ${library_folder}/mpi_link_flags.txt CONTENT "${link_lines}\n")

install(TARGETS skc_runtime_mpi ARCHIVE DESTINATION lib/skc)
install(FILES ${library_folder}/mpi_link_flags.txt DESTINATION lib/skc)
