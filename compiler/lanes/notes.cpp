// A merged stage in lanes. Each accumulation works on a variable of the lane's own, which starts as the value
// that changes nothing. Those variables, and the subscripts of their places in the state, are the item's
// *note*. The notes of a completed tile are then taken into the state in order, so a tile that gives up has
// changed nothing.
#include "lanes/expressions.h"
#include "lanes/lowering.h"

#include <fmt/format.h>

#include <limits>

namespace skc::lanes {
namespace {

using enum Accumulation::Kind;

std::size_t count_subscripts(const clang::Expr* place) {
  place = place->IgnoreParenImpCasts();
  if (const auto* element = llvm::dyn_cast<clang::ArraySubscriptExpr>(place))
    return 1 + count_subscripts(element->getBase());
  if (const auto* member = llvm::dyn_cast<clang::MemberExpr>(place))
    return count_subscripts(member->getBase());
  const auto* unary = llvm::dyn_cast<clang::UnaryOperator>(place);
  return unary ? count_subscripts(unary->getSubExpr()) : 0;
}

Value neutral_value(Builder& code, Accumulation::Kind kind, Number number) {
  const double infinity = std::numeric_limits<double>::infinity();
  if (is_floating(number.scalar))
    return code.real(number.scalar, kind == minimum ? infinity : kind == maximum ? -infinity : 0);
  const std::uint64_t most = UINT64_MAX >> (64 - number.bits) >> (number.is_signed ? 1 : 0);
  const std::uint64_t least = number.is_signed ? ~most : 0;
  return code.integer(number.scalar, kind == minimum   ? most
                                     : kind == maximum ? least
                                     : kind == bit_and ? most | least
                                                       : 0);
}

/// With the place in the state as {0}, and the note's value as {1}.
const char* way_to_take(Accumulation::Kind kind) {
  switch (kind) {
  case add:
    return "{0} += {1};";
  case bit_or:
    return "{0} |= {1};";
  case bit_and:
    return "{0} &= {1};";
  case bit_xor:
    return "{0} ^= {1};";
  case minimum:
    return "if ({1} < {0}) {0} = {1};";
  case maximum:
    return "if ({1} > {0}) {0} = {1};";
  case exact_sum:
    break;
  }
  return "skc_sum_add(&{0}, {1});";
}

} // namespace

void Lowering::start_notes(const CheckedItem& stage) {
  state_ = stage.state;
  for (const Accumulation& accumulation : stage.accumulations) {
    const ShapePtr shape =
        shape_of(accumulation.kind == exact_sum ? context_.DoubleTy : accumulation.target->getType());
    if (shape->kind != Shape::Kind::number || shape->number.scalar == Scalar::boolean ||
        accumulation.target->refersToBitField())
      throw Obstacle("it accumulates in a bool, a bit-field or a long double");
    Note note{accumulation, objects_.allocate(shape)};
    objects_.store(note.value, neutral_value(code_, accumulation.kind, shape->number));
    for (std::size_t count = count_subscripts(accumulation.target); count > 0; --count)
      objects_.clear(note.subscripts.emplace_back(objects_.allocate(shape_of(context_.IntTy))));
    notes_.push_back(std::move(note));
  }
}

bool Lowering::take_note(const clang::Stmt* statement) {
  const auto note =
      llvm::find_if(notes_, [&](const Note& each) { return each.accumulation.statement == statement; });
  if (note == notes_.end() || &*note == open_note_)
    return false;
  if (open_note_)
    throw Obstacle("one accumulation stands inside another");
  if (loops_ > 0 && (!note->subscripts.empty() || is_floating(note->value.shape->number.scalar)))
    throw Obstacle("it accumulates in an array, or a floating-point number, inside a loop");
  const bool is_sum = note->accumulation.kind == exact_sum;
  const auto find_place = [&] {
    may_name_state_ = true;
    const Result target = evaluate(note->accumulation.target);
    may_name_state_ = false;
    const auto* pointer = std::get_if<Pointer>(&target);
    const Place place = pointer ? objects_.follow(*pointer) : std::get<Place>(target);
    if (place.access != Op::read_state || place.subscripts.size() != note->subscripts.size())
      throw Obstacle("it accumulates through a pointer, or in a T[]");
    note->path = place.path;
    for (const auto& [kept, subscript] : llvm::zip(note->subscripts, place.subscripts))
      stored(kept, subscript);
  };
  const auto accumulate = [&] {
    open_note_ = &*note;
    if (is_sum)
      stored(note->value, number(llvm::cast<clang::CallExpr>(statement)->getArg(1)));
    else
      this->statement(statement);
    open_note_ = nullptr;
  };
  objects_.unordered({find_place, accumulate});
  return true;
}

void Lowering::write_notes() {
  std::vector<std::pair<const Place*, std::string>> fields;
  const auto add_field = [&](const Place& local) {
    return "skc_note->" + fields.emplace_back(&local, fmt::format("skc_field_{}", fields.size())).second;
  };
  std::string taking;
  // The C compiler may not vectorise a floating-point extreme, since the first of two zeros must win. It can
  // vectorise the test of whether any note would change one, which few do.
  std::string extremes;
  for (const Note& note : notes_) {
    // The statement is in a branch that is never taken.
    if (note.path.empty())
      continue;
    std::string place = note.path;
    for (const Place& subscript : note.subscripts)
      place.replace(place.find('@'), 1, add_field(subscript));
    const Accumulation::Kind kind = note.accumulation.kind;
    const std::string value = add_field(note.value);
    const std::string step = fmt::format(fmt::runtime(way_to_take(kind)), place, value) + '\n';
    if (kind != exact_sum && note.subscripts.empty() && is_floating(note.value.shape->number.scalar)) {
      extremes += step;
      taking += fmt::format("skc_is_beaten |= {} {} {};\n", value, kind == minimum ? '<' : '>', place);
    } else {
      taking += step;
    }
  }
  taking_ = fmt::format("SKC_EACH_NOTE {{\n{}}}\n", taking);
  if (!extremes.empty())
    taking_ = fmt::format("skc_i64 skc_is_beaten = 0;\n{}if (skc_is_beaten) SKC_EACH_NOTE {{\n{}}}\n",
                          taking_, extremes);
  if (fields.empty())
    throw Obstacle("it never accumulates");
  for (const auto& [local, name] : fields) {
    note_fields_ += fmt::format("{} {}; ", Expressions::scalar_type(local->shape->number.scalar), name);
    objects_.store({.shape = local->shape,
                    .access = Op::write_port,
                    .path = "skc_out[skc_lane]." + name,
                    .is_whole_item = fields.size() == 1,
                    .is_note = true},
                   objects_.load(*local));
  }
}

} // namespace skc::lanes
