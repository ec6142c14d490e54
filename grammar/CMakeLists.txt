find_program(SKC_ANTLR antlr4 REQUIRED)
find_path(SKC_ANTLR_INCLUDE antlr4-runtime.h PATH_SUFFIXES antlr4-runtime REQUIRED)
find_library(SKC_ANTLR_RUNTIME antlr4-runtime REQUIRED)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(sources ${generated}/P3LLexer.cpp ${generated}/P3LParser.cpp)
add_custom_command(
  OUTPUT ${sources} ${generated}/P3LLexer.h ${generated}/P3LParser.h
  COMMAND ${SKC_ANTLR} -Dlanguage=Cpp -Werror -no-listener -package skc_grammar -o ${generated}
          P3LLexer.g4 P3LParser.g4
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS P3LLexer.g4 P3LParser.g4
  COMMENT "Generating the lexer and the parser"
  VERBATIM)

add_library(skc_grammar STATIC ${sources})
# ANTLR writes u8 literals where C++20 wants char.
set_target_properties(skc_grammar PROPERTIES CXX_STANDARD 17 EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(skc_grammar PRIVATE -w)
target_include_directories(skc_grammar SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR} ${SKC_ANTLR_INCLUDE})
target_link_libraries(skc_grammar PUBLIC ${SKC_ANTLR_RUNTIME})

install(FILES p3l.vim DESTINATION share/vim/vimfiles/syntax)
install(FILES p3l.tmLanguage.json vscode/package.json vscode/extension.js DESTINATION share/skc/editors)
