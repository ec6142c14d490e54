#pragma once

#include <skc/types.h>

#include <deque>
#include <map>
#include <string>
#include <vector>

namespace skc::rt {

/// A copy of an item's type in which every time has the same format, so that each reader finds it there.
class TimeFormattedType {
public:
  TimeFormattedType(const skc_type& item, std::string format)
      : format_(std::move(format)), item_(format_.empty() ? &item : copy(&item)) {}
  TimeFormattedType(const TimeFormattedType&) = delete;

  const skc_type& item() const { return *item_; }

private:
  const skc_type* copy(const skc_type* original) {
    const auto [entry, is_new] = copies_.try_emplace(original, *original);
    skc_type& type = entry->second;
    if (is_new && type.time_format != nullptr)
      type.time_format = format_.c_str();
    if (is_new && type.element != nullptr)
      type.element = copy(type.element);
    if (is_new && type.fields != nullptr) {
      std::vector<skc_field>& fields = fields_.emplace_back(type.fields, type.fields + type.count);
      type.fields = fields.data();
      for (skc_field& field : fields)
        field.type = copy(field.type);
    }
    return &type;
  }

  std::string format_;
  std::map<const skc_type*, skc_type> copies_;
  std::deque<std::vector<skc_field>> fields_;
  const skc_type* item_;
};

} // namespace skc::rt
