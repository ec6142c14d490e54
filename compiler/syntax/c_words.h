#pragma once

#include <string_view>

namespace skc::syntax {

bool is_qualifier(std::string_view word);
bool is_storage_class(std::string_view word);
bool is_tag_keyword(std::string_view word);
bool is_c_keyword(std::string_view word);

} // namespace skc::syntax
