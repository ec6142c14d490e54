#include "backend/padding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cfloat>
#include <set>

namespace skc {
namespace {

/// The x87 format leaves the rest of its 16 bytes undefined.
constexpr std::size_t long_double_bytes = LDBL_MANT_DIG == 64 ? 10 : sizeof(long double);

const ir::Expression padded_value = ir::variable("skc_value");

/// The bits from `first` to before `end`.
struct BitRange {
  std::size_t first;
  std::size_t end;
};

/// The padding of the type itself, without that within its members.
std::vector<BitRange> gaps_in(const Program& program, const Type& type) {
  std::vector<BitRange> gaps;
  std::size_t used = 0;
  const auto skip_to = [&](std::size_t bit) {
    if (used < bit)
      gaps.push_back({used, bit});
  };
  if (type.kind == Type::Kind::floating)
    used = 8 * long_double_bytes;
  else if (type.kind != Type::Kind::structure)
    return {};
  for (const Field& field : type.fields) {
    const std::size_t first = 8 * field.offset + field.bit_offset;
    skip_to(first);
    used = first + (field.bit_width != 0 ? field.bit_width : 8 * program.types[field.type].size);
  }
  skip_to(8 * type.size);
  return gaps;
}

ir::Expression byte_at(std::size_t offset) {
  return ir::call("offset", {padded_value, ir::number(offset)});
}

void clear_gap(BitRange gap, ir::Block& block) {
  while (gap.first < gap.end) {
    const std::size_t lowest = gap.first % 8;
    const std::size_t bytes = lowest == 0 ? (gap.end - gap.first) / 8 : 0;
    const std::size_t bits = bytes != 0 ? 8 * bytes : std::min(gap.end - gap.first, 8 - lowest);
    block.emplace_back(bytes != 0
                           ? ir::call("clear bytes", {byte_at(gap.first / 8), ir::number(bytes)})
                           : ir::call("keep bits", {byte_at(gap.first / 8),
                                                    ir::number(0xffU ^ ((1U << bits) - 1) << lowest)}));
    gap.first += bits;
  }
}

class ClearerWriter {
public:
  ClearerWriter(const Program& program, ir::Unit& unit) : program_(program), unit_(unit) {}

  /// Defines the type's function, after those that it calls. False if it needs none.
  bool define(TypeId id) {
    if (!has_padding(program_, id))
      return false;
    if (!defined_.insert(id).second)
      return true;
    const Type& type = program_.types[id];
    ir::Block block;
    for (const BitRange gap : gaps_in(program_, type))
      clear_gap(gap, block);
    for (const Field& field : type.fields)
      if (define(field.type))
        block.emplace_back(ir::call(padding_clearer(field.type).name, {byte_at(field.offset)}));
    if (type.kind == Type::Kind::fixed_array && define(type.element)) {
      const ir::Expression element = ir::call(
          "element", {padded_value, ir::variable("skc_i"), ir::number(program_.types[type.element].size)});
      block.emplace_back(ir::Loop{"skc_i",
                                  ir::number(0),
                                  ir::number(type.length),
                                  {},
                                  {ir::call(padding_clearer(type.element).name, {element})}});
    }
    text += unit_.define({padding_clearer(id), block, ir::Inlining::wanted});
    return true;
  }

  std::string text;

private:
  const Program& program_;
  ir::Unit& unit_;
  std::set<TypeId> defined_;
};

} // namespace

bool has_padding(const Program& program, TypeId type) {
  const Type& whole = program.types[type];
  if (whole.kind == Type::Kind::fixed_array)
    return whole.length > 0 && has_padding(program, whole.element);
  return !gaps_in(program, whole).empty() || std::ranges::any_of(whole.fields, [&](const Field& field) {
    return has_padding(program, field.type);
  });
}

ir::Signature padding_clearer(TypeId type) {
  return {fmt::format("skc_clear_padding_{}", type), {{padded_value.text, ir::Sort::address}}};
}

std::string padding_clearers(const Program& program, ir::Unit& unit) {
  ClearerWriter writer(program, unit);
  for (TypeId type = 0; type < program.types.size(); ++type)
    writer.define(type);
  return writer.text;
}

} // namespace skc
