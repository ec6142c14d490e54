#pragma once

#include <skc/program.h>

#include <optional>
#include <string>
#include <string_view>

namespace skc::rt {

/// Each throws a UsageError that names `flag` and says what it takes.
bool parse_truth(std::string_view flag, std::string_view text);
unsigned parse_count(std::string_view flag, std::string_view text, unsigned most);
std::string parse_time_format(const std::string& flag, std::string_view text);
/// Bytes: `4096`, `64k`, `1.5G`, `64MiB`. Units are powers of 1024.
std::size_t parse_size(std::string_view flag, std::string_view text);
/// A text param keeps pointing at `text`.
void store_param(const skc_param& param, const char* text);

/// `low, middle, high`.
std::string enumerator_names(const skc_type& type);

} // namespace skc::rt
