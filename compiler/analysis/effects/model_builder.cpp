// The memory model's objects and types, and where its walk starts.
#include "analysis/effects/model_builder.h"

#include "analysis/effects/libc.h"

#include <clang/AST/Attr.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// The brackets whose clause counts as the stage's own code: an `n` before it, or a condition after it.
std::vector<std::size_t> clauses_at(const Module& module, std::size_t stage) {
  std::vector<std::size_t> brackets;
  for (const auto& [depth, bracket] : module.stages[stage].opens)
    if (module.brackets[bracket].has_index())
      brackets.push_back(bracket);
  for (const auto& [depth, bracket] : module.stages[stage].closes)
    if (module.brackets[bracket].kind == BracketKind::loop)
      brackets.push_back(bracket);
  return brackets;
}

} // namespace

ModelBuilder::ModelBuilder(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                           const Promises& promises, bool is_exact, MemoryModel& model)
    : units_(units), program_(program), promises_(promises), is_exact_(is_exact), model_(model),
      graph_(model.graph), constants_(make_object({Object::Kind::constant})),
      known_functions_(graph_.make_node()) {
  for (const auto& unit : units) {
    for (const clang::Decl* declaration : unit->context().getTranslationUnitDecl()->decls()) {
      if (const auto* function = llvm::dyn_cast<clang::FunctionDecl>(declaration)) {
        if (function->doesThisDeclarationHaveABody() && function->hasExternalFormalLinkage() &&
            (!function->hasAttr<clang::WeakAttr>() ||
             !external_functions_.contains(function->getNameAsString())))
          external_functions_[function->getNameAsString()] = {unit.get(), function};
        if (function->isReferenced()) {
          const PointerFlow flow = pointer_flow_of(function->getName());
          renumbers_descriptors_ |= flow == PointerFlow::renumbers_descriptor;
          tracks_descriptors_ |=
              flow == PointerFlow::descriptor_to_stream ||
              llvm::any_of(hidden_state_of(function->getName()), [](const LibcState& state) {
                return state.place == LibcState::Place::descriptor;
              });
        }
      } else if (const auto* variable = llvm::dyn_cast<clang::VarDecl>(declaration)) {
        if (variable->isReferenced() && variable->hasExternalFormalLinkage() &&
            (!variable->hasDefinition() ||
             unit->sources().isInSystemHeader(variable->getFirstDecl()->getLocation())))
          libc_variables_[variable->getNameAsString()] = {unit.get(), variable};
        if (variable->hasExternalFormalLinkage() && variable->isThisDeclarationADefinition() &&
            (variable->hasInit() || !external_variables_.contains(variable->getNameAsString())))
          external_variables_[variable->getNameAsString()] = {unit.get(), variable};
      }
    }
  }
}

bool ModelBuilder::build(const Variants& variants) {
  const ParsedUnit& check = *units_.front();
  const auto start_at = [&](const ParsedUnit& unit, const clang::FunctionDecl* function,
                            std::optional<std::size_t> owner) {
    if (function)
      make_frame({&unit, function}, nullptr, {}, owner);
  };
  for (std::size_t block = 0; block < program_.module.init.size(); ++block)
    start_at(check, check.function(init_function_name(block)), std::nullopt);
  for (const auto& unit : units_)
    for (const TopLevelDeclaration& group : unit->declarations)
      for (const clang::Decl* declaration : group.declared)
        if (declaration->hasAttr<clang::ConstructorAttr>() && declaration->hasBody())
          start_at(*unit, declaration->getAsFunction()->getDefinition(), std::nullopt);

  // Uses with equal arguments do the same, unless pointers tie them to their neighbours.
  const auto has_pointers = [&](std::optional<TypeId> item) {
    return item && program_.types[*item].has_pointers;
  };
  std::map<std::size_t, std::size_t> owner_of_variant;
  std::vector<std::size_t> receivers;
  for (std::size_t i = 0; i < program_.stages.size(); ++i) {
    const CheckedDefinition& checked = checked_definition_of(program_, i);
    const std::size_t variant = variants.of_stage[i];
    const std::size_t next = model_.stages.size();
    const StageUse& use = program_.module.stages[i];
    const std::vector<std::size_t> clauses = clauses_at(program_.module, i);
    if (!has_pointers(checked.input) && !has_pointers(checked.output) && clauses.empty() &&
        use.passed_ports == 0) {
      if (const auto [known, is_new] = owner_of_variant.try_emplace(variant, next); !is_new) {
        model_.stages[known->second].stages.push_back(i);
        continue;
      }
    }
    model_.stages.push_back({.stages = {i}, .is_threadsafe = skc::definition_of(program_, i).threadsafe});
    start_at(check, check.function(use_function_name(variant)), next);
    for (const std::size_t bracket : clauses)
      start_at(check, check.function(clause_function_name(bracket)), next);
    if ((i > 0 || use.depth > 0) && has_pointers(checked.input))
      receivers.push_back(next);
  }

  if (!settle())
    return false;
  for (const std::size_t receiver : receivers)
    connect_ports(receiver);
  return settle();
}

bool ModelBuilder::settle() {
  // The work of an exact analysis can grow as the cube of the code. Most code needs under 10 for each object.
  constexpr std::size_t least_steps = 10'000'000;
  constexpr std::size_t steps_for_each_object = 100;
  do {
    for (; !pending_.empty(); pending_.pop_front())
      pending_.front()();
    if (!graph_.solve(is_exact_ ? least_steps + steps_for_each_object * model_.objects.size() : SIZE_MAX))
      return false;
  } while (!pending_.empty());
  return true;
}

ObjectId ModelBuilder::make_object(Object object) {
  // The first is the text of all literals.
  const bool has_room = object.kind != Object::Kind::function && !model_.objects.empty();
  model_.objects.push_back(std::move(object));
  return graph_.make_object(has_room);
}

/// Memory from a library may hold pointers to more of the same.
ObjectId ModelBuilder::make_opaque(const Frame& frame) {
  const ObjectId object = make_object({.kind = Object::Kind::heap, .owner = frame.owner});
  const Node anywhere = graph_.constant({object, Pointer::anywhere});
  graph_.store(anywhere, anywhere);
  return object;
}

ObjectId ModelBuilder::library_object(std::string_view name, bool is_per_thread) {
  const std::string key = fmt::format("libc {}", name);
  if (!named_objects_.contains(key))
    named_objects_[key] = make_object(
        {.kind = Object::Kind::library, .name = std::string(name), .is_per_thread = is_per_thread});
  return named_objects_[key];
}

ObjectId ModelBuilder::variable_object(const clang::VarDecl& variable, Frame& frame) {
  if (variable.hasGlobalStorage())
    return global_object(variable, frame);
  const auto [entry, is_new] = frame.variables.try_emplace(&variable);
  if (is_new)
    entry->second =
        make_object({Object::Kind::stack, fmt::format("the variable '{}'", variable.getNameAsString()),
                     frame.unit->location_of(variable.getLocation()), frame.owner});
  return entry->second;
}

ObjectId ModelBuilder::global_object(const clang::VarDecl& variable, const Frame& frame) {
  const auto [entry, is_new] = declared_objects_.try_emplace(variable.getCanonicalDecl());
  if (!is_new)
    return entry->second;
  const std::string name = variable.getNameAsString();
  const bool is_param =
      frame.unit == units_.front().get() && !variable.isStaticLocal() &&
      std::ranges::find(program_.module.params, name, &Param::name) != program_.module.params.end();
  const bool is_external = variable.hasExternalFormalLinkage() && !is_param;
  if (is_external && named_objects_.contains(name))
    return entry->second = named_objects_[name];

  const auto defined = is_external ? external_variables_.find(name) : external_variables_.end();
  const bool is_defined = is_external ? defined != external_variables_.end() : !is_param;
  const auto [unit, definition] =
      is_external && is_defined ? defined->second : std::pair(frame.unit, &variable);
  const bool is_per_thread = variable.getTLSKind() != clang::VarDecl::TLS_None;
  const bool is_constant = !is_param && definition->getType().isConstant(unit->context());
  const char* role = is_param                   ? "param"
                     : is_per_thread            ? "thread-local"
                     : variable.isStaticLocal() ? "static"
                                                : "global";
  const ObjectId object = make_object({.kind = is_constant ? Object::Kind::constant : Object::Kind::global,
                                       .name = fmt::format("the {} '{}'", role, name),
                                       .declared = unit->location_of(definition->getLocation()),
                                       .is_per_thread = is_per_thread,
                                       .variable = promises_.name_to_promise(*unit, *definition),
                                       .is_promised = promises_.cover(*unit, *definition)});
  entry->second = object;
  if (is_external)
    named_objects_[name] = object;

  const Node anywhere = graph_.constant({object, Pointer::anywhere});
  Frame& outside = make_frame({unit, nullptr}, nullptr, {}, std::nullopt);
  if (const clang::Expr* initializer = definition->getAnyInitializer()) {
    pending_.emplace_back(
        [this, object, initializer, &outside] { initialize(address(object), initializer, outside); });
  } else if (is_external && !is_defined &&
             (name == standard_input || name == standard_output || name == standard_error)) {
    graph_.store(anywhere, address(library_object(name)));
  } else if (is_param && variable.getType()->isPointerType()) {
    graph_.store(anywhere, address(constants_));
  } else if (!is_defined && name != "skc_window") {
    const ObjectId unseen = make_opaque(outside);
    graph_.store(anywhere, graph_.constant({unseen, is_param ? Pointer::descriptor : Pointer::anywhere}));
  }
  return object;
}

ObjectId ModelBuilder::function_object(const clang::FunctionDecl& function, const Frame& frame) {
  const auto [entry, is_new] = declared_objects_.try_emplace(function.getCanonicalDecl());
  if (is_new) {
    entry->second = make_object({Object::Kind::function});
    functions_[entry->second] = {frame.unit, &function};
    graph_.add(known_functions_, {entry->second, 0});
  }
  return entry->second;
}

/// The memory into which the arrays in `holder` grow. A port's lasts as long as the port.
ObjectId ModelBuilder::elements_object(ObjectId holder, clang::QualType element) {
  const clang::Type* type = element.getCanonicalType().getTypePtr();
  const auto [entry, is_new] = elements_.try_emplace({holder, type}, holder);
  // The arrays that elements hold by their type are known. Any other, reached by a cast, would start a chain.
  if (is_new && !model_.objects[holder].is_elements) {
    Object elements = model_.objects[holder];
    elements.is_elements = true;
    if (elements.kind == Object::Kind::stack)
      elements.name.clear();
    entry->second = make_object(std::move(elements));
    // Arrays within the elements stay here too, so that a recursive type makes no endless chain.
    for (const Slot& slot : slots_of(element))
      if (!slot.element.isNull())
        elements_.try_emplace({entry->second, slot.element.getCanonicalType().getTypePtr()},
                              elements_object(holder, slot.element));
  }
  return entry->second;
}

bool ModelBuilder::carries(clang::QualType type) const {
  const clang::QualType plain = type.getAtomicUnqualifiedType();
  if (plain->isPointerType())
    return true;
  using enum clang::BuiltinType::Kind;
  const auto* builtin = plain->getAs<clang::BuiltinType>();
  return builtin && (llvm::is_contained({Long, ULong, LongLong, ULongLong}, builtin->getKind()) ||
                     (tracks_descriptors_ && llvm::is_contained({Int, UInt}, builtin->getKind())));
}

const std::vector<ModelBuilder::Slot>& ModelBuilder::slots_of(clang::QualType type) {
  const clang::Type* base =
      type.getAtomicUnqualifiedType()->getBaseElementTypeUnsafe()->getCanonicalTypeInternal().getTypePtr();
  const auto [entry, is_new] = slots_.try_emplace(base);
  std::vector<Slot>& slots = entry->second;
  if (!is_new)
    return slots;
  const clang::QualType plain(base, 0);
  const clang::RecordDecl* record = base->getAsRecordDecl();
  if (carries(plain)) {
    slots.push_back({0, plain, {}});
  } else if (const clang::QualType element = element_of_sequence(plain); !element.isNull()) {
    slots.push_back({0, record->field_begin()->getType(), element});
  } else if (record && record->getDefinition()) {
    for (const clang::FieldDecl* field : record->getDefinition()->fields()) {
      const auto start = static_cast<std::int64_t>(field->getASTContext().getFieldOffset(field) / 8);
      for (Slot slot : slots_of(field->getType())) {
        slot.offset =
            record->isUnion() || slot.offset == Pointer::anywhere ? Pointer::anywhere : start + slot.offset;
        slots.push_back(slot);
      }
    }
  }
  return slots;
}

void ModelBuilder::assign(Node addresses, Value value) {
  if (value.node == Node::none)
    return;
  if (!is_aggregate(value.type))
    return graph_.store(addresses, value.node);
  for (const Slot& slot : slots_of(value.type))
    graph_.store(graph_.shift(addresses, slot.offset), graph_.load(graph_.shift(value.node, slot.offset)));
}

/// As the runtime copies: arrays get new memory in `holder`, and raw pointers stay as they are.
void ModelBuilder::copy_deeply(Node to, Node from, clang::QualType type, ObjectId holder) {
  std::map<const clang::Type*, Node> open;
  copy_deeply(to, from, type, holder, open);
}

void ModelBuilder::copy_deeply(Node to, Node from, clang::QualType type, ObjectId holder,
                               std::map<const clang::Type*, Node>& open) {
  for (const Slot& slot : slots_of(type)) {
    const Node place = graph_.shift(to, slot.offset);
    const Node values = graph_.load(graph_.shift(from, slot.offset));
    if (slot.element.isNull()) {
      graph_.store(place, values);
      continue;
    }
    const Node elements = address(elements_object(holder, slot.element));
    graph_.store(place, elements);
    const auto [sources, is_new] =
        open.try_emplace(slot.element.getCanonicalType().getTypePtr(), graph_.make_node());
    graph_.flow(values, sources->second);
    if (is_new)
      copy_deeply(elements, sources->second, slot.element, holder, open);
  }
}

void ModelBuilder::access(Access::Kind kind, Node addresses, const Frame& frame, clang::SourceLocation place,
                          std::string_view callee) {
  const std::optional<Pointer> known = graph_.as_constant(addresses);
  const auto is_private = [&](ObjectId object) {
    return llvm::is_contained({Object::Kind::stack, Object::Kind::port, Object::Kind::constant},
                              model_.objects[object].kind);
  };
  if (addresses != Node::none && !(known && is_private(known->object)))
    model_.accesses.push_back({kind, addresses, &frame, frame.unit->location_of(place), std::string(callee)});
}

ModelBuilder::Frame& ModelBuilder::make_frame(Function function, Frame* caller, clang::SourceLocation place,
                                              std::optional<std::size_t> owner) {
  const auto made = std::make_shared<Frame>();
  model_.activations.push_back(made);
  Frame& frame = *made;
  frame.caller = caller;
  frame.owner = owner;
  frame.is_promised = caller && caller->is_promised;
  frame.unit = function.unit;
  frame.function = function.declaration;
  if (!frame.function)
    return frame;
  frame.is_promised |= promises_.cover(*frame.unit, *frame.function);
  const llvm::StringRef name = frame.function->getName();
  if (caller) {
    frame.call = {caller->unit->location_of(place), name.str()};
    frame.is_section =
        owner && !caller->caller && frame.unit == units_.front().get() && name.starts_with("skc_");
    frame.is_start = frame.is_section ? name.starts_with("skc_setup_") || name.starts_with("skc_start_")
                                      : caller->is_start;
  }
  frame.result = graph_.make_node();
  frame.variadic = frame.function->isVariadic() ? graph_.make_node() : Node::none;
  if (frame.is_section)
    bind_stage_variables(frame);
  pending_.emplace_back([this, &frame] { walk(frame.function->getBody(), frame); });
  return frame;
}

void ModelBuilder::bind_stage_variables(Frame& frame) {
  const StageDefinition& definition =
      skc::definition_of(program_, model_.stages[*frame.owner].stages.front());
  for (const clang::VarDecl* variable : frame_of(*frame.function)) {
    const std::string name = variable->getNameAsString();
    const auto [entry, is_new] = stage_variables_.try_emplace({*frame.owner, name});
    if (is_new) {
      const auto is_in = [&](const std::vector<Variable>& kept) {
        return std::ranges::find(kept, name, &Variable::name) != kept.end();
      };
      const auto [kind, role] = is_in(definition.state)    ? std::pair(Object::Kind::state, "state variable")
                                : is_in(definition.locals) ? std::pair(Object::Kind::local, "local variable")
                                                           : std::pair(Object::Kind::port, "port");
      entry->second = make_object({kind, fmt::format("the {} '{}'", role, name),
                                   frame.unit->location_of(variable->getLocation()), frame.owner});
      const auto port = std::ranges::find(definition.ports, name, &Port::name);
      if (port != definition.ports.end() && port->is_input)
        copy_deeply(address(entry->second), Node::none, variable->getType(), entry->second);
      // Like a port, it has arrays that do not outlast the body. Its raw pointers are those of a copy's
      // state.
      if (name == "skc_later")
        for (const clang::FieldDecl* field : variable->getType()->getAsRecordDecl()->fields())
          if (const auto own = stage_variables_.find({*frame.owner, field->getNameAsString()});
              own != stage_variables_.end())
            copy_deeply(
                graph_.shift(address(entry->second),
                             static_cast<std::int64_t>(field->getASTContext().getFieldOffset(field) / 8)),
                address(own->second), field->getType(), entry->second);
    }
    frame.variables[variable] = entry->second;
  }
}

void ModelBuilder::connect_ports(std::size_t receiver) {
  // The stage before has pointers in its ports too, so it is analysed on its own, just before this one.
  const std::size_t stage = model_.stages[receiver].stages.front();
  if (!program_.module.stages[stage].opens.empty() || !program_.module.stages[stage - 1].closes.empty())
    return connect_across_brackets(receiver);
  const ParsedUnit& check = *units_.front();
  const clang::RecordDecl* sent =
      check.record(fmt::format("skc_out_{}", program_.module.stages[stage - 1].definition));
  const clang::RecordDecl* taken =
      check.record(fmt::format("skc_in_{}", program_.module.stages[stage].definition));
  for (const auto& [out, in] : llvm::zip(sent->fields(), taken->fields())) {
    const ObjectId from = stage_variables_.at({receiver - 1, out->getNameAsString()});
    const ObjectId to = stage_variables_.at({receiver, in->getNameAsString()});
    const bool gathers = skc::definition_of(program_, stage).is_item_window;
    copy_deeply(address(gathers ? elements_object(to, in->getType()) : to), address(from), in->getType(), to);
  }
}

/// Brackets gather, share and repeat, so any raw pointer that was sent before may arrive in any port.
void ModelBuilder::connect_across_brackets(std::size_t receiver) {
  const auto for_each_in_ports = [&](std::size_t owner, const char* side,
                                     const std::function<void(Node)>& visit) {
    const std::size_t definition = program_.module.stages[model_.stages[owner].stages.front()].definition;
    if (const clang::RecordDecl* item = units_.front()->record(fmt::format("skc_{}_{}", side, definition)))
      for (const clang::FieldDecl* field : item->fields())
        if (const auto port = stage_variables_.find({owner, field->getNameAsString()});
            port != stage_variables_.end()) {
          std::set<const clang::Type*> open;
          for_each_pointer(port->second, address(port->second), field->getType(), open, visit);
        }
  };
  const std::size_t stage = model_.stages[receiver].stages.front();
  std::size_t end = stage;
  for (const auto& [depth, bracket] : program_.module.stages[stage].opens)
    if (program_.module.brackets[bracket].kind == BracketKind::loop)
      end = std::max(end, program_.module.brackets[bracket].stages.last + 1);
  const Node sent = graph_.make_node();
  for (std::size_t owner = 0; owner < model_.stages.size() && model_.stages[owner].stages.front() < end;
       ++owner)
    for_each_in_ports(owner, "out", [&](Node place) { graph_.flow(graph_.load(place), sent); });
  for_each_in_ports(receiver, "in", [&](Node place) { graph_.store(place, sent); });
}

void ModelBuilder::for_each_pointer(ObjectId port, Node addresses, clang::QualType type,
                                    std::set<const clang::Type*>& open,
                                    const std::function<void(Node)>& visit) {
  for (const Slot& slot : slots_of(type)) {
    const Node place = graph_.shift(addresses, slot.offset);
    if (slot.element.isNull() && slot.type.getAtomicUnqualifiedType()->isPointerType())
      visit(place);
    if (!slot.element.isNull() && open.insert(slot.element.getCanonicalType().getTypePtr()).second)
      for_each_pointer(port, graph_.join(graph_.load(place), address(elements_object(port, slot.element))),
                       slot.element, open, visit);
  }
}

std::unique_ptr<MemoryModel> build_memory_model(std::span<const std::unique_ptr<ParsedUnit>> units,
                                                const Program& program, const Variants& variants,
                                                const Promises& promises) {
  for (bool is_exact = true;; is_exact = false) {
    auto model = std::make_unique<MemoryModel>();
    model->graph = PointsTo(is_exact);
    model->has_merged_calls = !is_exact;
    if (ModelBuilder(units, program, promises, is_exact, *model).build(variants))
      return model;
  }
}

} // namespace skc::analysis
