#pragma once

#include <vector>

namespace clang {
class DeclRefExpr;
class Stmt;
} // namespace clang

namespace skc::analysis {

/// Also those inside `typeof` and array sizes, which are no statement's children.
std::vector<const clang::DeclRefExpr*> references_in(const clang::Stmt* body);

} // namespace skc::analysis
