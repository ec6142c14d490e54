find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)

skc_component(lsp DEPENDS skc_diagnostics skc_syntax skc_report skc_system)
skc_embed(skc_lsp words.txt)
target_include_directories(skc_lsp SYSTEM PUBLIC ${LLVM_INCLUDE_DIRS})
target_link_libraries(skc_lsp PRIVATE LLVM)
