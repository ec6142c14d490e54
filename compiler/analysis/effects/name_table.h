#pragma once

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace skc::analysis {

/// Maps each of a row's space-separated names to its value.
template <typename Value>
class NameTable {
public:
  NameTable(std::initializer_list<std::pair<std::string_view, Value>> rows) {
    for (const auto& [names, value] : rows) {
      for (std::size_t at = 0; at < names.size();) {
        const std::size_t end = std::min(names.find(' ', at), names.size());
        values_[names.substr(at, end - at)].push_back(value);
        at = end + 1;
      }
    }
  }

  std::optional<Value> find(std::string_view name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? std::nullopt : std::optional<Value>(found->second.front());
  }

  /// Of every row that has the name, in their order.
  std::span<const Value> find_all(std::string_view name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? std::span<const Value>() : found->second;
  }

private:
  std::unordered_map<std::string_view, std::vector<Value>> values_;
};

} // namespace skc::analysis
