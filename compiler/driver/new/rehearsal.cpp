#include "driver/new/rehearsal.h"

#include "formats/bad_records.h"
#include "formats/whole_input.h"
#include "process/options.h"

#include <climits>
#include <cstring>
#include <deque>

namespace skc::drafting {
namespace {

/// The tables that the compiler would make of the ports. Every default is zero here.
class DraftItem {
public:
  explicit DraftItem(const Draft& draft) {
    for (const DraftPort& port : draft.ports) {
      const skc_type* const type = port.is_array ? array_of(type_of(port.type)) : type_of(port.type);
      fields_.push_back({port.name.c_str(), type, item_.size, 0, 0});
      if (port.missing != 0)
        ranges_.push_back({item_.size * CHAR_BIT, type->size * CHAR_BIT});
      item_.size += std::max(type->size, item_.alignment);
      item_.has_sequences |= type->has_sequences;
    }
    item_.count = fields_.size();
    item_.fields = fields_.data();
    size_to_fill = item_.size;
    defaults_ = {&item_, [](void* ports) { std::memset(ports, 0, size_to_fill); }, ranges_.data(),
                 ranges_.size(), nullptr};
  }
  DraftItem(const DraftItem&) = delete;

  const skc_type& item() const { return item_; }
  const skc_port_defaults* defaults() const { return ranges_.empty() ? nullptr : &defaults_; }

private:
  skc_type& add(skc_kind kind, const char* spelling, std::size_t size) {
    skc_type& type = types_.emplace_back();
    type.kind = kind;
    type.spelling = spelling;
    type.size = size;
    type.alignment = size == 1 ? 1 : alignof(skc_array);
    return type;
  }

  const skc_type* array_of(const skc_type* element) {
    skc_type& type = add(SKC_SEQUENCE, "an array", sizeof(skc_array));
    type.element = element;
    type.has_sequences = true;
    return &type;
  }

  const skc_type* type_of(ValueType value) {
    switch (value) {
    case ValueType::text:
      return array_of(&add(SKC_CHARACTER, "char", 1));
    case ValueType::bytes:
      return array_of(&add(SKC_UNSIGNED, "unsigned char", 1));
    case ValueType::whole:
      return &add(SKC_SIGNED, "long", sizeof(long));
    case ValueType::unsigned_whole:
      return &add(SKC_UNSIGNED, "unsigned long", sizeof(long));
    case ValueType::real:
      return &add(SKC_FLOATING, "double", sizeof(double));
    case ValueType::truth:
      return &add(SKC_BOOLEAN, "bool", 1);
    case ValueType::time:
      break;
    }
    skc_type& time = add(SKC_SIGNED, "skc_time", sizeof(std::int64_t));
    time.time_format = "";
    return &time;
  }

  /// Of the latest item, since `fill` has no context.
  static inline std::size_t size_to_fill = 0;

  std::deque<skc_type> types_;
  skc_type& item_ = add(SKC_STRUCTURE, "an item", 0);
  std::vector<skc_field> fields_;
  std::vector<skc_bit_range> ranges_;
  skc_port_defaults defaults_{};
};

std::uint64_t count_records(const skc_type& item, const rt::InputOptions& options) {
  std::uint64_t count = 0;
  rt::for_each_buffer(*rt::make_reader(item, options), [&](const rt::Buffer& buffer) {
    count += buffer.count;
    return true;
  });
  return count;
}

} // namespace

Rehearsal rehearse(const Draft& draft, const std::string& path) {
  const DraftItem ports(draft);
  std::vector<const char*> words;
  for (const std::vector<std::string>& flag : draft.flags)
    for (const std::string& word : flag)
      words.push_back(word.c_str());
  skc_program program{};
  program.input_defaults = ports.defaults();
  rt::InputOptions options = rt::parse_options(program, words).input;
  options.paths = {path};
  try {
    return {count_records(ports.item(), options)};
  } catch (const rt::Failure& first) {
    rt::BadRecords skipped([](std::string_view) {});
    skipped.write_promptly();
    options.bad_records = &skipped;
    const std::uint64_t records = count_records(ports.item(), options);
    return {records, skipped.close(UINT64_MAX), first.what()};
  }
}

} // namespace skc::drafting
