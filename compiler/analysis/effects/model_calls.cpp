// Calls as constraints of the memory model: into the program's own functions, libc and other libraries.
#include "analysis/effects/libc.h"
#include "analysis/effects/model_builder.h"

#include <clang/AST/Attr.h>
#include <clang/Basic/SourceManager.h>
#include <llvm/Support/Path.h>

namespace skc::analysis {
namespace {

/// Past this much copied code, the calls of a function within one stage share one copy of it.
constexpr std::size_t most_copied_tokens = 400'000;
/// Such a function may have as much again: to share a wrapper of `malloc` would make all its blocks one.
constexpr std::size_t tokens_in_a_small_function = 60;

/// Those of the system's headers are not kept, so they are estimated.
std::size_t count_tokens(const ParsedUnit& unit, const clang::FunctionDecl& function) {
  constexpr std::size_t bytes_in_a_token = 4;
  if (const std::size_t known = unit.tokens_of(&function).size())
    return known;
  const clang::CharSourceRange text = unit.sources().getExpansionRange(function.getSourceRange());
  const unsigned begin = unit.sources().getFileOffset(text.getBegin());
  return 1 + (std::max(begin, unit.sources().getFileOffset(text.getEnd())) - begin) / bytes_in_a_token;
}

bool is_libc(const clang::FunctionDecl& function, const clang::SourceManager& sources) {
  const clang::SourceLocation declared = sources.getExpansionLoc(function.getFirstDecl()->getLocation());
  return function.getBuiltinID() != 0 || function.getName().starts_with("skc_") ||
         (sources.isInSystemHeader(declared) && is_libc_header(sources.getFilename(declared)));
}

/// By its name alone, as `crypt`, whose header is not libc's.
bool has_known_state(const clang::FunctionDecl& function, const clang::SourceManager& sources) {
  const bool is_from_system = sources.isInSystemHeader(function.getFirstDecl()->getLocation());
  return llvm::any_of(hidden_state_of(plain_name(function.getName())), [&](const LibcState& state) {
    return is_from_system || (state.warns && state.place == LibcState::Place::inside_libc);
  });
}

bool ends_the_run(const clang::FunctionDecl& function, std::string_view name) {
  if (name == "skc_drop" || name == "skc_stop" || name == "unreachable")
    return false;
  return function.isNoReturn() || name == "error" || name == "error_at_line" || name == "raise" ||
         name == "kill" || name.starts_with("exec");
}

bool may_exit_with_success(std::string_view name, const clang::CallExpr* call,
                           const clang::ASTContext& context) {
  constexpr std::string_view takes_status[] = {"exit", "_exit", "_Exit", "quick_exit",
                                               "err",  "errx",  "verr",  "verrx"};
  if (!llvm::is_contained(takes_status, name))
    return name == "pthread_exit" || name == "thrd_exit";
  clang::Expr::EvalResult status;
  return !call || call->getNumArgs() == 0 || !call->getArg(0)->EvaluateAsInt(status, context) ||
         status.Val.getInt().getExtValue() % 256 == 0;
}

/// What the argument points to, before it was converted to `void*`.
clang::QualType written_pointee(const clang::CallExpr* call, unsigned index) {
  const clang::Type* type = call ? call->getArg(index)->IgnoreParenCasts()->getType().getTypePtr() : nullptr;
  if (!type || (!type->isPointerType() && !type->isArrayType()))
    return {};
  return {type->getPointeeOrArrayElementType()
              ->getBaseElementTypeUnsafe()
              ->getCanonicalTypeInternal()
              .getTypePtr(),
          0};
}

} // namespace

llvm::StringRef ModelBuilder::literal_argument(const clang::CallExpr* call, unsigned index) {
  const auto* literal = call && index < call->getNumArgs()
                            ? llvm::dyn_cast<clang::StringLiteral>(call->getArg(index)->IgnoreParenCasts())
                            : nullptr;
  return literal && literal->isOrdinary() ? literal->getString() : "";
}

Node ModelBuilder::evaluate_call(const clang::CallExpr& expression, Frame& frame) {
  const clang::FunctionDecl* callee = expression.getDirectCallee();
  if ((callee && callee->getName() == "skc_bind") ||
      expression.isUnevaluatedBuiltinCall(frame.unit->context()))
    return Node::none;
  const clang::QualType type = expression.getType();
  CallSite site{&frame,
                expression.getExprLoc(),
                {},
                {carries(type) || is_aggregate(type) ? graph_.make_node() : Node::none, type},
                &expression};
  for (const clang::Expr* argument : expression.arguments())
    site.arguments.push_back({evaluate(argument, frame), argument->getType()});
  if (callee)
    call({frame.unit, callee}, site);
  else
    call_through(evaluate(expression.getCallee(), frame), site);
  return site.result.node;
}

void ModelBuilder::call_through(Node targets, const CallSite& site) {
  const auto called = std::make_shared<std::set<ObjectId>>();
  const auto call_once = [this, site, called](ObjectId function) {
    if (called->insert(function).second)
      call(functions_.at(function), site);
  };
  graph_.watch(targets, [this, site, called, call_once](Pointer target) {
    if (functions_.contains(target.object))
      return call_once(target.object);
    if (model_.objects[target.object].kind != Object::Kind::heap || !called->insert(constants_).second)
      return;
    // A pointer from a library is one of its own functions, or any that the program gave away.
    pass_arguments(nullptr, "a function pointer", false, site);
    move_by_prototype(site);
    graph_.watch(known_functions_, [this, site, call_once](Pointer function) {
      if (functions_.at(function.object).declaration->getNumParams() == site.arguments.size())
        call_once(function.object);
    });
  });
}

ModelBuilder::Function ModelBuilder::definition_of(Function function) const {
  const clang::FunctionDecl* body = nullptr;
  const bool has_body = function.declaration->hasBody(body);
  if (has_body && !body->hasAttr<clang::WeakAttr>())
    return {function.unit, body};
  if (const auto* alias = function.declaration->getMostRecentDecl()->getAttr<clang::AliasAttr>())
    return {function.unit, function.unit->function(alias->getAliasee().str())};
  const auto found = external_functions_.find(function.declaration->getNameAsString());
  return found == external_functions_.end() ? Function{function.unit, nullptr} : found->second;
}

void ModelBuilder::call(Function callee, const CallSite& site) {
  const llvm::StringRef name = callee.declaration->getName();
  const Function definition = definition_of(callee);
  const auto is_inline_libc = [&] {
    const clang::SourceManager& sources = definition.unit->sources();
    return sources.isInSystemHeader(definition.declaration->getLocation()) &&
           is_libc(*definition.declaration, sources);
  };
  if (name.starts_with("skc_check_") || name == "skc_sum_add" || name == "skc_sum_merge")
    call_array_operation(name, site);
  else if (definition.declaration && !is_inline_libc())
    enter(definition, site);
  else
    call_library(callee, promises_.cover(*callee.unit, *callee.declaration) ? under_promise(site) : site);
}

/// The same call, from a copy of the caller that makes no other.
ModelBuilder::CallSite ModelBuilder::under_promise(const CallSite& site) {
  const auto copy = std::make_shared<Frame>(*site.frame);
  model_.activations.push_back(copy);
  copy->is_promised = true;
  CallSite promised = site;
  promised.frame = copy.get();
  return promised;
}

void ModelBuilder::enter(Function callee, const CallSite& site) {
  const std::optional<std::size_t> owner = site.frame->owner;
  Frame* frame = site.frame;
  while (frame && frame->function != callee.declaration)
    frame = static_cast<Frame*>(frame->caller);
  Frame*& latest = latest_frames_[{owner, callee.declaration, site.frame->is_promised}];
  if (!frame && latest) {
    const std::size_t size = count_tokens(*callee.unit, *callee.declaration);
    const std::size_t allowed =
        (is_exact_ ? most_copied_tokens : 0) + (size <= tokens_in_a_small_function ? most_copied_tokens : 0);
    if (latest->is_start == site.frame->is_start && copied_tokens_ >= allowed) {
      frame = latest;
      model_.has_merged_calls = true;
    } else {
      copied_tokens_ += size;
    }
  }
  if (!frame)
    frame = latest = &make_frame(callee, site.frame, site.location, owner);
  for (unsigned a = 0; a < site.arguments.size(); ++a) {
    if (a < callee.declaration->getNumParams())
      assign(address(variable_object(*callee.declaration->getParamDecl(a), *frame)), site.arguments[a]);
    else
      graph_.flow(site.arguments[a].node, frame->variadic);
  }
  graph_.flow(frame->result, site.result.node);
}

void ModelBuilder::call_array_operation(std::string_view name, const CallSite& site) {
  Frame& frame = *site.frame;
  const Node arrays = site.arguments[0].node;
  // An skc_sum begins with an array, which these calls replace.
  const bool is_sum = name.starts_with("skc_sum_");
  const clang::QualType element = is_sum ? frame.unit->context().UnsignedLongTy
                                         : element_of_sequence(written_pointee(site.expression, 0));
  access(Access::Kind::write, arrays, frame, site.location);
  if (element.isNull())
    return;
  const bool pushes = name == "skc_check_push";
  const bool copies = name == "skc_check_append" || name == "skc_check_copy";
  const Node source = pushes ? site.arguments[1].node : copies ? site.arguments[2].node : Node::none;
  for (const Value& argument : llvm::drop_begin(site.arguments))
    if (argument.type->isPointerType())
      access(Access::Kind::read, argument.node, frame, site.location);
  if (llvm::any_of(slots_of(element), [](const Slot& slot) { return !slot.element.isNull(); }))
    access(Access::Kind::read, graph_.closure(source), frame, site.location);

  const Node grown = graph_.make_node();
  access(Access::Kind::write, grown, frame, site.location);
  graph_.watch(arrays, [this, grown, source, element, is_copy = name == "skc_check_copy"](Pointer array) {
    if (array.offset == Pointer::descriptor)
      return;
    const ObjectId object = elements_object(array.object, element);
    model_.objects[object].is_grown |= !is_copy;
    const Node elements = address(object);
    graph_.flow(elements, grown);
    graph_.store(graph_.constant(array), elements);
    copy_deeply(elements, source, element, array.object);
  });
  if (pushes && element->isPointerType())
    note_assignment(grown, {graph_.load(source), element}, nullptr, site.location, frame);
}

void ModelBuilder::call_library(Function callee, const CallSite& site) {
  const std::string_view name = plain_name(callee.declaration->getName());
  const bool from_libc = is_libc(*callee.declaration, callee.unit->sources()) ||
                         has_known_state(*callee.declaration, callee.unit->sources());
  if (!from_libc && site.frame->owner && !site.frame->is_promised)
    model_.stages[*site.frame->owner].unseen_functions.emplace(name);
  if (site.frame->owner && (!from_libc || keeps_pointers(name)))
    model_.stages[*site.frame->owner].hides_arrays = true;
  if (site.frame->owner && ends_the_run(*callee.declaration, name))
    model_.stages[*site.frame->owner].can_fail = true;
  if (site.frame->owner && may_exit_with_success(name, site.expression, site.frame->unit->context()))
    model_.stages[*site.frame->owner].may_exit_with_success = true;
  if (name == "va_start")
    return graph_.store(graph_.shift(site.arguments[0].node, Pointer::anywhere), site.frame->variadic);
  if (name == "expect" || name == "assume_aligned")
    return graph_.flow(site.arguments[0].node, site.result.node);
  pass_arguments(callee.declaration, name, from_libc, site);
  if (!from_libc)
    use_registered_callbacks(callee, site);
  if (callee.declaration->hasAttr<clang::RestrictAttr>() &&
      pointer_flow_of(name) == PointerFlow::by_prototype)
    graph_.flow(address(make_object({.kind = Object::Kind::heap, .owner = site.frame->owner})),
                site.result.node);
  else if (from_libc)
    move_pointers(name, site);
  else
    move_by_prototype(site);
  if (from_libc && !name.starts_with("skc_"))
    use_libc_state(name, site);
}

/// A function without a body may write through any pointer that is not to const, and call any that it gets.
void ModelBuilder::pass_arguments(const clang::FunctionDecl* callee, std::string_view name, bool is_libc,
                                  const CallSite& site) {
  const Frame& frame = *site.frame;
  const auto* format = callee ? callee->getAttr<clang::FormatAttr>() : nullptr;
  const bool prints =
      format && format->getType()->getName().contains("printf") &&
      !literal_argument(site.expression, static_cast<unsigned>(format->getFormatIdx() - 1)).contains("%n");
  const bool is_pure = callee && (callee->hasAttr<clang::PureAttr>() || callee->hasAttr<clang::ConstAttr>());
  const PointerFlow flow = is_libc ? pointer_flow_of(name) : PointerFlow::by_prototype;
  // Whatever a library frees, such as a context, its name says so.
  const bool frees =
      flow == PointerFlow::frees || (!is_libc && llvm::StringRef(name).contains_insensitive("free"));
  for (unsigned a = 0; a < site.arguments.size(); ++a) {
    const Value& argument = site.arguments[a];
    const bool only_reads = is_pure || (prints && a >= callee->getNumParams());
    for (const Slot& slot : slots_of(argument.type)) {
      if (!slot.type->isPointerType())
        continue;
      const Node pointers =
          is_aggregate(argument.type) ? graph_.load(graph_.shift(argument.node, slot.offset)) : argument.node;
      const bool writes = !only_reads && is_writable_pointer(slot.type);
      access(!writes ? Access::Kind::read
             : frees ? Access::Kind::free
                     : Access::Kind::write,
             pointers, frame, site.location, name);
      const clang::QualType pointee = slot.type->getPointeeType();
      const bool goes_deeper =
          pointee->isRecordType() || pointee->isPointerType() || (!is_libc && pointee->isVoidType());
      const Node reached = goes_deeper ? graph_.closure(pointers) : pointers;
      if (goes_deeper)
        access(Access::Kind::read, reached, frame, site.location, name);
      // A context such as zlib's carries the buffers that the call fills.
      if (writes && goes_deeper && !frees && (!is_libc || name == "iconv"))
        for (const Slot& inner : slots_of(pointee))
          if (is_writable_pointer(inner.type))
            access(Access::Kind::write, graph_.load(graph_.shift(pointers, inner.offset)), frame,
                   site.location, name);
      if (pointee->isFunctionType() || (goes_deeper && !is_libc))
        call_back(reached, site);
    }
  }
}

/// A function that `init` gives a library may be called by any other that the same header declares.
void ModelBuilder::use_registered_callbacks(Function callee, const CallSite& site) {
  const clang::SourceManager& sources = callee.unit->sources();
  const llvm::StringRef header =
      sources.getFilename(sources.getExpansionLoc(callee.declaration->getFirstDecl()->getLocation()));
  Node& registered = registered_callbacks_[llvm::sys::path::filename(header).str()];
  if (registered == Node::none)
    registered = graph_.make_node();
  if (site.frame->owner)
    return call_back(registered, site);
  for (const Value& argument : site.arguments)
    if (argument.type->isFunctionPointerType())
      graph_.flow(argument.node, registered);
}

/// The library may hand the function any of the pointers that it was given.
void ModelBuilder::call_back(Node functions, const CallSite& site) {
  const auto called = std::make_shared<std::set<ObjectId>>();
  graph_.watch(functions, [this, site, called](Pointer target) {
    if (!functions_.contains(target.object) || !called->insert(target.object).second)
      return;
    const Function callee = functions_.at(target.object);
    // A function of the library's own, or `free`, calls nothing back.
    if (!site.expression && !definition_of(callee).declaration)
      return;
    Node given = Node::none;
    for (const Value& argument : site.arguments)
      if (argument.type->isPointerType() && !argument.type->isFunctionPointerType())
        given = graph_.join(given, argument.node);
    CallSite inner{site.frame, site.location, {}, {Node::none, callee.declaration->getReturnType()}};
    for (const clang::ParmVarDecl* parameter : callee.declaration->parameters())
      inner.arguments.push_back(
          {parameter->getType()->isPointerType() ? given : Node::none, parameter->getType()});
    call(callee, inner);
  });
}

void ModelBuilder::move_pointers(std::string_view name, const CallSite& site) {
  const Frame& frame = *site.frame;
  const auto argument = [&](std::size_t index) {
    return index < site.arguments.size() ? site.arguments[index].node : Node::none;
  };
  const auto give = [&](Node result) { graph_.flow(result, site.result.node); };
  const auto give_part_of = [&](Node text) {
    access(Access::Kind::write, text, frame, site.location, name);
    give(graph_.shift(text, Pointer::anywhere));
  };
  const auto new_memory = [&] {
    return address(make_object({.kind = Object::Kind::heap, .owner = frame.owner}));
  };
  const std::size_t last = site.arguments.size() - 1;
  switch (pointer_flow_of(name)) {
  case PointerFlow::returns_new:
    return give(new_memory());
  case PointerFlow::returns_second:
    return give(graph_.join(argument(1), new_memory()));
  case PointerFlow::returns_state:
    return give(address(library_object(hidden_state_of(name).front().name)));
  case PointerFlow::returns_first:
    return give(graph_.shift(argument(0), Pointer::anywhere));
  case PointerFlow::lends_buffer:
    return give(address(make_object({.kind = Object::Kind::stack,
                                     .name = "the buffer of " + std::string(name) + "()",
                                     .owner = frame.owner,
                                     .warns = false})));
  case PointerFlow::reallocates:
    return give(graph_.join(argument(0), new_memory()));
  case PointerFlow::copies_memory:
    return copy_memory(site);
  case PointerFlow::sets_end:
    return graph_.store(argument(1), graph_.shift(argument(0), Pointer::anywhere));
  case PointerFlow::tokenises: {
    const Node text = tokenised_text_.try_emplace(frame.owner, graph_.make_node()).first->second;
    graph_.flow(argument(0), text);
    return give_part_of(text);
  }
  case PointerFlow::resumes_last:
    graph_.store(argument(last), argument(0));
    return give_part_of(graph_.load(argument(last)));
  case PointerFlow::resumes_first:
    return give_part_of(graph_.load(argument(0)));
  case PointerFlow::keeps_key: {
    if (name == "tsearch") {
      const Node entry = new_memory();
      graph_.store(argument(1), entry);
      graph_.store(entry, argument(0));
    }
    return give(graph_.load(argument(1)));
  }
  case PointerFlow::opens_path:
    return give(opened_file(name, site));
  case PointerFlow::opens_descriptor:
    return give(graph_.with_offset(opened_file(name, site), Pointer::descriptor));
  case PointerFlow::opens_two_descriptors:
    return graph_.store(argument(name == "socketpair" ? last : 0),
                        graph_.with_offset(new_memory(), Pointer::descriptor));
  case PointerFlow::renumbers_descriptor:
    if (const auto number = constant_argument(site, 1); number > 1)
      graph_.flow(argument(0), numbered_descriptor(*number));
    return give(argument(0));
  case PointerFlow::duplicates_descriptor:
    return give(graph_.with_offset(argument(0), Pointer::descriptor));
  case PointerFlow::descriptor_to_stream:
    return give(graph_.join(graph_.with_offset(argument(0), 0), new_memory()));
  case PointerFlow::scans_arguments:
    return access(Access::Kind::write, graph_.load(graph_.shift(argument(last), Pointer::anywhere)), frame,
                  site.location, name);
  case PointerFlow::frees:
    return;
  case PointerFlow::by_prototype:
    if (name.starts_with("__sync_")) {
      graph_.store(argument(0), argument(last));
      give(graph_.load(argument(0)));
    }
    return move_by_prototype(site);
  }
}

/// A result is new memory, or lies in the first argument of its type, as with `strchr`. Pointers that the
/// function can set, such as a handle, are new memory too.
void ModelBuilder::move_by_prototype(const CallSite& site) {
  const clang::ASTContext& context = site.frame->unit->context();
  Node made = Node::none;
  const auto new_memory = [&] {
    if (made == Node::none)
      made = graph_.constant({make_opaque(*site.frame), Pointer::anywhere});
    return made;
  };
  for (const Value& argument : site.arguments) {
    if (!is_writable_pointer(argument.type))
      continue;
    for (const Slot& slot : slots_of(argument.type->getPointeeType()))
      if (slot.type->isPointerType() && !slot.type->isFunctionPointerType())
        graph_.store(graph_.shift(argument.node, slot.offset), new_memory());
  }
  if (is_aggregate(site.result.type))
    return graph_.flow(new_memory(), site.result.node);
  if (!site.result.type->isPointerType())
    return;
  const auto same = llvm::find_if(site.arguments, [&](const Value& argument) {
    return argument.type->isPointerType() &&
           context.hasSameUnqualifiedType(argument.type->getPointeeType(),
                                          site.result.type->getPointeeType());
  });
  if (same != site.arguments.end())
    graph_.flow(stepped(same->node, same->type), site.result.node);
  const clang::FunctionDecl* callee = site.expression ? site.expression->getDirectCallee() : nullptr;
  if (same == site.arguments.end() || !callee || callee->getBuiltinID() == 0)
    graph_.flow(new_memory(), site.result.node);
}

void ModelBuilder::copy_memory(const CallSite& site) {
  if (site.arguments.size() < 2)
    return;
  const Node to = site.arguments[0].node;
  const Node from = site.arguments[1].node;
  graph_.flow(to, site.result.node);
  const clang::QualType type = written_pointee(site.expression, 0);
  if (type.isNull() || type != written_pointee(site.expression, 1) || type->isVoidType() ||
      type->isCharType())
    return graph_.store(graph_.shift(to, Pointer::anywhere),
                        graph_.load(graph_.shift(from, Pointer::anywhere)));
  const Value value = {read(from, type), type};
  assign(to, value);
  note_assignment(to, value, nullptr, site.location, *site.frame);
}

} // namespace skc::analysis
