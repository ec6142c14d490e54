#include "lanes/divergence.h"
#include "lanes/emit.h"
#include "lanes/lowering.h"
#include "lanes/needless_checks.h"
#include "lanes/repeated_reads.h"
#include "lanes/steps.h"

#include <clang/Basic/TargetInfo.h>
#include <fmt/format.h>

namespace skc::lanes {
namespace {

using llvm::dyn_cast;
using llvm::isa;

/// Such as `{ fprintf(stderr, ...); exit(1); }`, where it does not matter what comes first.
bool only_stops_the_program(const clang::CompoundStmt& compound) {
  const auto* last = compound.body_empty() ? nullptr : dyn_cast<clang::CallExpr>(compound.body_back());
  const clang::FunctionDecl* callee = last ? last->getDirectCallee() : nullptr;
  return callee && callee->isNoReturn() && callee->getName() != "skc_drop" &&
         llvm::all_of(compound.body(), [](const clang::Stmt* each) { return isa<clang::Expr>(each); });
}

VectorUnit vector_unit(const clang::TargetInfo& target) {
  if (!target.getTriple().isX86())
    return {.bytes = 16, .registers = 32, .is_complete = true};
  if (target.hasFeature("avx512dq") && target.hasFeature("avx512vl"))
    return {.bytes = 64, .registers = 32, .is_complete = true, .has_long_arithmetic = true, .fuses = true};
  return {.bytes = target.hasFeature("avx2") ? 32U : 16U,
          .is_complete = target.hasFeature("sse4.2"),
          .fuses = target.hasFeature("fma")};
}

} // namespace

Shape Lowering::describe(clang::QualType type) {
  Shape shape;
  shape.spelling = type.getUnqualifiedType().getAsString(context_.getPrintingPolicy());
  if (type->isBooleanType()) {
    shape.kind = Shape::Kind::number;
    shape.number = {Scalar::boolean, 8, false};
  } else if (type->isSpecificBuiltinType(clang::BuiltinType::Float) ||
             type->isSpecificBuiltinType(clang::BuiltinType::Double)) {
    shape.kind = Shape::Kind::number;
    shape.number = Number::of(context_.getTypeSize(type) == 32 ? Scalar::f32 : Scalar::f64);
  } else if (type->isIntegerType() && !type->isBitIntType() && context_.getTypeSize(type) <= 64) {
    const auto bits = static_cast<unsigned>(context_.getTypeSize(type));
    const bool is_signed = type->isSignedIntegerOrEnumerationType();
    const Scalar promoted = bits == 64 ? Scalar::i64 : Scalar::i32;
    shape.kind = Shape::Kind::number;
    shape.number = {is_signed || bits < 32 ? promoted : unsigned_like(promoted), bits, is_signed};
  } else if (const auto* array = context_.getAsConstantArrayType(type); array && !array->isZeroSize()) {
    shape.kind = Shape::Kind::array;
    shape.element = shape_of(array->getElementType());
    shape.length = array->getZExtSize();
    if (context_.getTypeSizeInChars(type).getQuantity() > INT32_MAX)
      throw Obstacle("it uses an array of more than 2 GiB");
    shape.has_sequences = shape.element->has_sequences;
  } else if (type->isPointerType()) {
    shape.kind = Shape::Kind::pointer;
  } else if (const clang::RecordDecl* record = type->getAsRecordDecl(); record && record->getDefinition()) {
    for (const clang::FieldDecl* field : record->getDefinition()->fields()) {
      shape.members.push_back({field->getNameAsString(),
                               field->isBitField() ? std::make_shared<Shape>(Shape{.spelling = "bit-field"})
                                                   : shape_of(field->getType())});
      shape.has_sequences |= field->getName() == "skc_seal" || shape.members.back().shape->has_sequences;
    }
    if (!record->isUnion())
      shape.kind = Shape::Kind::record;
    else if (!shape.members.empty() && llvm::all_of(shape.members, [&](const Member& member) {
               return is_word(*member.shape) && member.shape->number.bits == context_.getTypeSize(type);
             }))
      shape.kind = Shape::Kind::overlay;
    else
      shape.members.clear();
  }
  return shape;
}

ShapePtr Lowering::shape_of(clang::QualType type) {
  const Nesting nesting(depth_);
  if (type.isVolatileQualified())
    throw Obstacle("it uses a volatile variable");
  ShapePtr& shape = shapes_[type.getCanonicalType().getTypePtr()];
  if (!shape)
    shape = std::make_shared<Shape>(describe(type));
  return shape;
}

Place Lowering::item_place(const std::string& tag, Op access, const char* array) {
  const clang::QualType type = context_.getRecordType(find_global<clang::RecordDecl>(tag));
  if (access == Op::write_port && type->castAs<clang::RecordType>()->hasConstFields())
    throw Obstacle("an output is const");
  const ShapePtr shape = shape_of(type);
  const Shape& first = *shape->members.at(0).shape;
  return {.shape = shape,
          .access = access,
          .path = fmt::format("{}[skc_lane]", array),
          .names_item = true,
          .is_whole_item = is_word(first) && first.number.bits == context_.getTypeSize(type)};
}

/// The first lane's array is read where it lies, and the other lanes' follow from it.
Place Lowering::group_place(const clang::VarDecl& port, std::uint64_t step) {
  const clang::QualType element =
      port.getType()->getAsRecordDecl()->field_begin()->getType()->getPointeeType();
  const Shape column{
      .kind = Shape::Kind::column, .spelling = "T[]", .element = shape_of(element), .length = step};
  const Shape array{
      .kind = Shape::Kind::record,
      .spelling = column.spelling,
      .members = {{"data", std::make_shared<Shape>(column)}, {"len", shape_of(context_.getSizeType())}},
      .has_sequences = true};
  return {.shape = std::make_shared<Shape>(array),
          .access = Op::read_table,
          .path = "skc_in->" + port.getNameAsString()};
}

Function Lowering::lower(const CheckedItem& stage) {
  const Place input = stage.window_step ? Place{.shape = std::make_shared<Shape>()}
                                        : item_place(stage.input, Op::read_port, "skc_in");
  const bool is_merged = !stage.accumulations.empty();
  const Place output = is_merged ? Place{.shape = std::make_shared<Shape>()}
                                 : item_place(stage.output, Op::write_port, "skc_out");
  const auto* item = llvm::cast<clang::CompoundStmt>(stage.item->getBody());
  note_changed_variables(item);

  const auto* use = llvm::cast<clang::CompoundStmt>(stage.use->getBody());
  unsigned position = 0;
  for (const clang::Stmt* each : use->body())
    if (const auto* group = dyn_cast<clang::DeclStmt>(each))
      for (const clang::Decl* declared : group->decls())
        if (const auto* argument = dyn_cast<clang::VarDecl>(declared))
          bind(*stage.item->getParamDecl(position++), evaluate(argument->getInit()));

  const auto place_of = [&](const clang::VarDecl& port) {
    const bool is_group = stage.window_step && llvm::none_of(output.shape->members, [&](const Member& sent) {
                            return sent.name == port.getName();
                          });
    return is_group ? group_place(port, *stage.window_step) : objects_.allocate(shape_of(port.getType()));
  };
  // An input that holds arrays is read where it lies.
  std::map<std::string, Place> ports;
  const auto shared_port = [&](const Member& port) {
    return Place{.shape = port.shape,
                 .access = Op::read_table,
                 .path = fmt::format("((const struct {}*)skc_shared)->{}", stage.input, port.name)};
  };
  for (std::size_t i = 0; i < input.shape->members.size(); ++i)
    if (const Member& port = input.shape->members[i]; stage.takes_indices && i > 0)
      ports[port.name] = shared_port(port);
    else if (port.shape->has_sequences && !output.shape->has_sequences)
      ports[port.name] = objects_.member(input, i);
  for (const clang::Stmt* each : item->body())
    if (const auto* group = dyn_cast<clang::DeclStmt>(each))
      for (const clang::Decl* declared : group->decls())
        if (const auto* port = dyn_cast<clang::VarDecl>(declared);
            port && !llvm::is_contained(stage.state, port)) {
          // The outputs of a merged stage are for its @end.
          if (is_merged &&
              std::ranges::count(input.shape->members, port->getNameAsString(), &Member::name) == 0)
            continue;
          const auto [entry, is_new] = ports.try_emplace(port->getNameAsString());
          if (is_new)
            entry->second = place_of(*port);
          locals_[port] = entry->second;
        }
  for (const Member& port : output.shape->members)
    objects_.clear(ports.at(port.name));
  if (stage.takes_indices) {
    const Member& index = input.shape->members.front();
    const Place offset{.shape = index.shape,
                       .access = Op::read_port,
                       .path = "skc_in[skc_lane]",
                       .names_item = true,
                       .is_whole_item = true};
    const Value first = objects_.load(shared_port(index));
    objects_.store(ports.at(index.name), code_.binary(Op::add, first, objects_.load(offset)));
  }
  for (std::size_t i = 0; i < input.shape->members.size(); ++i)
    if (const Member& port = input.shape->members[i]; !port.shape->has_sequences && !stage.takes_indices)
      objects_.copy(ports.at(port.name), objects_.member(input, i));

  start_notes(stage);
  const Value sent = code_.variable(Scalar::boolean);
  code_.assign(sent, code_.truth(false));
  dropped_ = code_.label();
  frames_.push_back({stage.item, code_.label(), std::nullopt});
  code_.block(dropped_, [&] {
    code_.block(frames_.back().end, [&] { statement(item->body_back()); });
    for (std::size_t i = 0; i < output.shape->members.size(); ++i)
      objects_.copy(objects_.member(output, i), ports.at(output.shape->members[i].name));
    code_.assign(sent, code_.truth(true));
  });
  if (is_merged) {
    write_notes();
    drops_ = false;
  }
  if (drops_)
    objects_.store(
        {.shape = shape_of(context_.BoolTy), .access = Op::write_port, .path = "skc_sent[skc_lane]"}, sent);
  return code_.finish();
}

void Lowering::note_changed_variables(const clang::Stmt* statement) {
  const Nesting nesting(depth_);
  if (const auto* read = dyn_cast<clang::ImplicitCastExpr>(statement);
      read && read->getCastKind() == clang::CK_LValueToRValue &&
      isa<clang::DeclRefExpr>(read->getSubExpr()->IgnoreParens()))
    return;
  if (const auto* reference = dyn_cast<clang::DeclRefExpr>(statement))
    changed_variables_.insert(reference->getDecl());
  for (const clang::Stmt* child : statement->children())
    if (child)
      note_changed_variables(child);
}

void Lowering::statement(const clang::Stmt* statement) {
  const Nesting nesting(depth_);
  if (!statement || isa<clang::NullStmt>(statement) || take_note(statement))
    return;
  if (const auto* expression = dyn_cast<clang::Expr>(statement)) {
    evaluate(expression);
  } else if (const auto* braces = dyn_cast<clang::CompoundStmt>(statement)) {
    compound(*braces);
  } else if (const auto* group = dyn_cast<clang::DeclStmt>(statement)) {
    for (const clang::Decl* declared : group->decls())
      if (const auto* variable = dyn_cast<clang::VarDecl>(declared))
        declare(*variable);
  } else if (const auto* choice = dyn_cast<clang::IfStmt>(statement)) {
    const Value test = condition(choice->getCond());
    Statements taken = code_.capture([&] { this->statement(choice->getThen()); });
    code_.branch(test, std::move(taken), code_.capture([&] { this->statement(choice->getElse()); }));
  } else if (const auto* counted = dyn_cast<clang::ForStmt>(statement)) {
    this->statement(counted->getInit());
    loop(counted->getCond(), counted->getBody(), counted->getInc(), nullptr);
  } else if (const auto* guarded = dyn_cast<clang::WhileStmt>(statement)) {
    loop(guarded->getCond(), guarded->getBody(), nullptr, nullptr);
  } else if (const auto* repeated = dyn_cast<clang::DoStmt>(statement)) {
    loop(nullptr, repeated->getBody(), nullptr, repeated->getCond());
  } else if (const auto* cases = dyn_cast<clang::SwitchStmt>(statement)) {
    switch_statement(*cases);
  } else if (isa<clang::BreakStmt>(statement) && !break_labels_.empty()) {
    code_.exit(break_labels_.back());
  } else if (isa<clang::ContinueStmt>(statement) && !continue_labels_.empty()) {
    code_.exit(continue_labels_.back());
  } else if (const auto* leave = dyn_cast<clang::ReturnStmt>(statement)) {
    const Frame frame = frames_.back();
    if (frame.result && leave->getRetValue())
      initialize(*frame.result, leave->getRetValue());
    else
      this->statement(leave->getRetValue());
    code_.exit(frame.end);
  } else if (const auto* marked = dyn_cast<clang::AttributedStmt>(statement)) {
    this->statement(marked->getSubStmt());
  } else {
    throw Obstacle(isa<clang::AsmStmt>(statement)      ? "it holds assembly"
                   : isa<clang::SwitchCase>(statement) ? "a case label stands inside another statement"
                                                       : "it uses goto");
  }
}

void Lowering::compound(const clang::CompoundStmt& compound) {
  if (only_stops_the_program(compound))
    return code_.give_up_if(code_.truth(true));
  for (const clang::Stmt* each : compound.body())
    statement(each);
}

void Lowering::declare(const clang::VarDecl& variable) {
  const clang::Expr* initializer = variable.getInit();
  const bool is_table = variable.isStaticLocal() && variable.getType().isConstant(context_) && initializer;
  if (!(variable.hasLocalStorage() || is_table) || variable.hasAttr<clang::CleanupAttr>())
    throw Obstacle(fmt::format("'{}' is not a plain local variable", variable.getNameAsString()));
  const bool is_bound = variable.getType()->isScalarType() || shape_of(variable.getType())->has_sequences;
  if (initializer && is_bound && !isa<clang::InitListExpr>(initializer))
    return bind(variable, evaluate(initializer));
  const Place place = objects_.allocate(shape_of(variable.getType()));
  locals_[&variable] = place;
  if (initializer)
    initialize(place, initializer);
}

void Lowering::bind(const clang::VarDecl& variable, const Result& value) {
  const ShapePtr shape = shape_of(variable.getType());
  const bool is_fixed = !changed_variables_.contains(&variable);
  if (std::holds_alternative<Pointer>(value)) {
    if (!is_fixed)
      throw Obstacle(fmt::format("it changes the pointer '{}'", variable.getNameAsString()));
    locals_[&variable] = value;
  } else if (shape->has_sequences && std::holds_alternative<Place>(value)) {
    locals_[&variable] = value;
  } else if (const auto* known = std::get_if<Value>(&value); known && is_fixed && code_.is_constant(*known)) {
    // Dividing by a known number is much cheaper, and a known bound tells how long a loop runs.
    locals_[&variable] = as(*known, variable.getType());
  } else {
    const Place place = objects_.allocate(shape);
    stored(place, value);
    locals_[&variable] = place;
  }
}

void Lowering::initialize(const Place& place, const clang::Expr* initializer) {
  const Nesting nesting(depth_);
  const Shape& shape = *place.shape;
  const auto* list = dyn_cast<clang::InitListExpr>(initializer);
  const auto* text = dyn_cast<clang::StringLiteral>(initializer->IgnoreParens());
  if (isa<clang::ImplicitValueInitExpr>(initializer) || (list && list->getNumInits() == 0)) {
    objects_.clear(place);
  } else if (text) {
    objects_.clear(place);
    for (std::size_t i = 0; i < std::min<std::size_t>(text->getLength(), shape.length); ++i)
      stored(objects_.element(place, i), code_.integer(Scalar::u32, text->getCodeUnit(i)));
  } else if (!list) {
    stored(place, evaluate(initializer));
  } else if (shape.kind == Shape::Kind::number || list->isStringLiteralInit()) {
    initialize(place, list->getInit(0));
  } else if (shape.kind == Shape::Kind::overlay) {
    initialize(objects_.member(place, list->getInitializedFieldInUnion()->getFieldIndex()), list->getInit(0));
  } else {
    const bool is_array = shape.kind == Shape::Kind::array;
    const std::size_t parts = is_array ? shape.length : shape.members.size();
    if (list->getNumInits() < parts)
      objects_.clear(place);
    for (unsigned i = 0; i < std::min<std::size_t>(parts, list->getNumInits()); ++i)
      initialize(is_array ? objects_.element(place, i) : objects_.member(place, i), list->getInit(i));
  }
}

void Lowering::loop(const clang::Expr* before, const clang::Stmt* body, const clang::Expr* step,
                    const clang::Expr* after) {
  const Label end = code_.label();
  const Label next = code_.label();
  double rounds = 50;
  bool repeats = true;
  const auto leave_unless = [&](const clang::Expr* test) {
    latest_bound_.reset();
    const Value holds = test ? condition(test) : code_.truth(true);
    repeats = repeats && code_.known(holds) != 0U;
    code_.exit_unless(holds, end);
    if (step && latest_bound_ > 0U)
      rounds = std::min(1e4, static_cast<double>(*latest_bound_));
  };
  const Nesting inside(loops_);
  Statements round = code_.capture([&] {
    leave_unless(before);
    break_labels_.push_back(end);
    continue_labels_.push_back(next);
    code_.block(next, [&] { statement(body); });
    break_labels_.pop_back();
    continue_labels_.pop_back();
    statement(step);
    leave_unless(after);
  });
  code_.block(end, [&] {
    if (repeats)
      code_.loop(rounds, [&] { code_.append(std::move(round)); });
    else
      code_.append(std::move(round));
  });
}

/// Each case ends a block that holds the dispatch and all earlier cases, so falling through needs nothing.
void Lowering::switch_statement(const clang::SwitchStmt& statement) {
  constexpr std::size_t most_cases = 64;
  const auto* body = dyn_cast<clang::CompoundStmt>(statement.getBody());
  if (!body)
    throw Obstacle("a switch has no braces");
  const Value selector = number(statement.getCond());
  const auto bound = [&](const clang::Expr* label) {
    return convert(code_, number(label), code_.type_of(selector));
  };
  const Label end = code_.label();
  Label otherwise = end;
  Statements dispatch;
  std::vector<std::pair<Label, Statements>> sections(1, {code_.label(), {}});
  break_labels_.push_back(end);
  for (const clang::Stmt* each : body->body()) {
    if (isa<clang::SwitchCase>(each))
      sections.emplace_back(code_.label(), Statements());
    for (; isa<clang::SwitchCase>(each); each = llvm::cast<clang::SwitchCase>(each)->getSubStmt()) {
      const auto* label = dyn_cast<clang::CaseStmt>(each);
      if (!label) {
        otherwise = sections.back().first;
        continue;
      }
      code_.capture_into(dispatch, [&] {
        const Value matches =
            label->getRHS()
                ? code_.binary(Op::bit_and, code_.binary(Op::less_equal, bound(label->getLHS()), selector),
                               code_.binary(Op::less_equal, selector, bound(label->getRHS())))
                : code_.binary(Op::equal, selector, bound(label->getLHS()));
        code_.branch(matches, code_.capture([&] { code_.exit(sections.back().first); }));
      });
    }
    code_.capture_into(sections.back().second, [&] { this->statement(each); });
  }
  break_labels_.pop_back();
  if (sections.size() > most_cases)
    throw Obstacle(fmt::format("a switch has more than {} cases", most_cases));
  code_.capture_into(dispatch, [&] { code_.exit(otherwise); });
  for (auto& section : llvm::drop_begin(sections)) {
    dispatch = code_.capture([&] {
      code_.block(section.first, [&] { code_.append(std::move(dispatch)); });
      code_.append(std::move(section.second));
    });
  }
  code_.block(end, [&] { code_.append(std::move(dispatch)); });
}

Lowering::Result Lowering::inline_call(const clang::FunctionDecl& function,
                                       const std::vector<Result>& arguments) {
  if (llvm::any_of(frames_, [&](const Frame& frame) { return frame.function == &function; }))
    throw Obstacle(fmt::format("{} is recursive", function.getNameAsString()));
  if (function.isVariadic() || function.isWeak() || arguments.size() != function.getNumParams())
    throw Obstacle(fmt::format("it calls {}, which cannot be inlined", function.getNameAsString()));
  note_changed_variables(function.getBody());
  for (unsigned i = 0; i < arguments.size(); ++i)
    bind(*function.getParamDecl(i), arguments[i]);
  Frame frame{&function, code_.label(), std::nullopt};
  if (!function.getReturnType()->isVoidType())
    frame.result = objects_.allocate(shape_of(function.getReturnType()));
  frames_.push_back(frame);
  code_.block(frame.end, [&] { statement(function.getBody()); });
  frames_.pop_back();
  if (!frame.result)
    return {};
  return frame.result->shape->kind == Shape::Kind::number ? Result(objects_.load(*frame.result))
                                                          : *frame.result;
}

LaneCode vectorise(const CheckedItem& stage, const std::string& name) {
  const clang::ASTContext& context = stage.item->getASTContext();
  LaneCode code;
  try {
    Lowering lowering(context);
    Function function = lowering.lower(stage);
    remove_needless_checks(function);
    remove_repeated_reads(function);
    find_divergence(function);
    if (stage.takes_indices)
      find_reads_in_step(function);
    const VectorUnit unit = vector_unit(context.getTargetInfo());
    const Packing packing = choose_packing(function, unit);
    code.taking = lowering.taking();
    // The C compiler vectorises a plain sum by itself.
    constexpr double least_gain_of_notes = 1.5;
    if (!code.taking.empty() && packing.speedup < least_gain_of_notes)
      throw Obstacle("it does little besides accumulating");
    const std::string output = "struct " + (code.taking.empty() ? stage.output : name + "_note");
    if (!code.taking.empty())
      code.source = fmt::format("{} {{ {}}};\n", output, lowering.note_fields());
    code.source +=
        emit(function, packing, {name, stage.takes_indices ? "skc_i64" : "struct " + stage.input, output});
    code.lanes = unit.bytes / packing.lane_bytes * packing.vectors;
    code.speedup = packing.speedup;
    code.function = name;
    code.takes_groups = stage.window_step.has_value();
    code.takes_indices = stage.takes_indices;
    code.drops = lowering.drops();
    code.postpones = may_postpone(function);
    code.may_fault = may_fault(function);
    code.calls_by_lane.assign(lowering.calls_by_lane().begin(), lowering.calls_by_lane().end());
    code.uses_reals =
        llvm::any_of(function.variables, [](const Variable& each) { return is_floating(each.type); });
  } catch (const Obstacle& obstacle) {
    code = {.source = {}, .obstacle = obstacle.what()};
  }
  return code;
}

} // namespace skc::lanes
