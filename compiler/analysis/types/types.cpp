// C types as the rest of skc sees them, and the struct behind each SKC_ARRAY(T).
#include "analysis/types/types.h"

#include "analysis/clang/syntax_tree.h"

#include <clang/Basic/SourceManager.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

std::string print(clang::QualType type, const clang::ASTContext& context) {
  clang::PrintingPolicy policy = context.getPrintingPolicy();
  policy.AnonymousTagLocations = false;
  policy.Bool = false;
  return type.getAsString(policy);
}

class ArrayRegistry {
public:
  ArrayRegistry(const clang::ASTContext& context, Adjustments& adjustments)
      : context_(context), adjustments_(adjustments) {}

  /// The struct's index, unless file scope has no name for `element`.
  std::optional<std::size_t> add(clang::QualType element, Location use) {
    element = element.getCanonicalType();
    // Only an enum of int's size can be told from its integer type.
    if (const auto* enumeration = element->getAs<clang::EnumType>();
        enumeration && enumeration->getDecl()->isComplete() &&
        context_.getTypeSize(element) != context_.getTypeSize(context_.IntTy))
      element = enumeration->getDecl()->getIntegerType().getCanonicalType();
    const std::optional<std::string> c_type = name_at_file_scope(element, use);
    if (!c_type)
      return std::nullopt;
    auto& arrays = adjustments_.arrays;
    auto known = std::ranges::find(arrays, *c_type, &ArrayElement::c_type);
    if (known == arrays.end())
      known = arrays.insert(known, {.c_type = *c_type,
                                    .spelling = spell(element, context_),
                                    .first_use = use,
                                    .is_enumeration = element->isEnumeralType()});
    known->is_used = true;
    return known - arrays.begin();
  }

private:
  std::optional<std::string> name_at_file_scope(clang::QualType type, Location use) {
    const auto around = [&](clang::QualType inner, const std::string& suffix) -> std::optional<std::string> {
      const std::optional<std::string> name = name_at_file_scope(inner, use);
      return name ? std::optional(fmt::format("__typeof__({}){}", *name, suffix)) : std::nullopt;
    };
    if (type->isVariablyModifiedType())
      return std::nullopt;
    if (const auto* array = context_.getAsConstantArrayType(type))
      return around(array->getElementType(), fmt::format("[{}]", array->getZExtSize()));
    if (type.hasLocalQualifiers())
      return around(type.getLocalUnqualifiedType(), " " + type.getLocalQualifiers().getAsString());
    if (type->isPointerType())
      return around(type->getPointeeType(), "*");
    if (const clang::QualType element = element_of_sequence(type); !element.isNull()) {
      const std::optional<std::size_t> index = add(element.getCanonicalType(), use);
      return index ? std::optional(fmt::format("struct skc_array_{}", *index)) : std::nullopt;
    }
    if (const clang::TagDecl* tag = type->getAsTagDecl();
        tag && (tag->getParentFunctionOrMethod() || !tag->hasNameForLinkage()))
      return std::nullopt;
    return print(type, context_);
  }

  const clang::ASTContext& context_;
  Adjustments& adjustments_;
};

/// The element type of a `T[]` or `T[N]`, with its typedefs, or null. Arrays of one C type share a struct, so
/// the element as written is only in the last choice of SKC_ARRAY's `_Generic`.
clang::QualType written_element(clang::QualType type, const clang::ASTContext& context) {
  if (const auto* array = context.getAsConstantArrayType(type))
    return array->getElementType();
  if (element_of_sequence(type).isNull())
    return {};
  for (clang::QualType before; type != before;
       before = std::exchange(type, type.getSingleStepDesugaredType(context))) {
    const auto* type_of = llvm::dyn_cast<clang::TypeOfExprType>(type.getTypePtr());
    const auto* pointee =
        type_of ? llvm::dyn_cast<clang::UnaryOperator>(type_of->getUnderlyingExpr()->IgnoreParens())
                : nullptr;
    const auto* choice =
        pointee ? llvm::dyn_cast<clang::GenericSelectionExpr>(pointee->getSubExpr()) : nullptr;
    const clang::QualType last =
        choice ? choice->getAssocExprs().back()->getType()->getPointeeType() : clang::QualType();
    if (!last.isNull() && !element_of_sequence(last).isNull())
      return element_of_sequence(last);
  }
  return element_of_sequence(type);
}

/// Whether it was declared as an `skc_time`, or as arrays of them.
bool is_made_of_times(clang::QualType type, const clang::ASTContext& context) {
  if (const clang::QualType element = written_element(type, context); !element.isNull())
    return is_made_of_times(element, context);
  for (; const auto* name = type->getAs<clang::TypedefType>(); type = name->desugar())
    if (name->getDecl()->getName() == "skc_time")
      return true;
  return false;
}

/// Gives one `TypeId` to each canonical, unqualified type, and another where it is made of times.
class TypeTable {
public:
  TypeTable(const clang::ASTContext& context, std::vector<Type>& types) : context_(context), types_(types) {}

  TypeId add(clang::QualType written) {
    clang::Qualifiers qualifiers;
    const clang::QualType type =
        context_.getUnqualifiedArrayType(written.getCanonicalType(), qualifiers).getCanonicalType();
    const bool has_times = is_made_of_times(written, context_);
    const auto [entry, is_new] = ids_.try_emplace({type.getTypePtr(), has_times}, types_.size());
    const TypeId id = entry->second;
    if (is_new) {
      types_.emplace_back();
      union_members_.emplace_back();
      Type described = has_times ? describe_times(written, id) : describe(type, id);
      types_[id] = std::move(described);
    }
    return id;
  }

  /// Types may hold themselves, so what they hold is known only once all are described.
  void find_contents() {
    for (bool changed = true; changed;) {
      changed = false;
      for (TypeId id = types_.size(); id-- > 0;) {
        Type& type = types_[id];
        for (const TypeId part : parts_of(id)) {
          changed |= types_[part].has_pointers && !std::exchange(type.has_pointers, true);
          changed |= types_[part].has_sequences && !std::exchange(type.has_sequences, true);
        }
      }
    }
  }

  /// Why values of the type cannot be copied from stage to stage, or nothing.
  std::string obstacle_to_copying(TypeId root) const {
    std::set<TypeId> seen = {root};
    for (std::vector<TypeId> pending = {root}; !pending.empty();) {
      const TypeId id = pending.back();
      pending.pop_back();
      if (types_[id].kind == Type::Kind::opaque && types_[id].has_sequences)
        return fmt::format("'{}' holds an array in a union, so skc cannot tell when to copy it; use a struct",
                           types_[id].spelling);
      if (types_[id].kind == Type::Kind::sequence && types_[types_[id].element].size == 0)
        return fmt::format("the elements of '{}' have no size", types_[id].spelling);
      for (const TypeId part : parts_of(id))
        if (seen.insert(part).second)
          pending.push_back(part);
    }
    return {};
  }

private:
  std::vector<TypeId> parts_of(TypeId id) const {
    std::vector<TypeId> parts = union_members_[id];
    for (const Field& field : types_[id].fields)
      parts.push_back(field.type);
    if (types_[id].kind == Type::Kind::sequence || types_[id].kind == Type::Kind::fixed_array)
      parts.push_back(types_[id].element);
    return parts;
  }

  Type describe_times(clang::QualType written, TypeId id) {
    Type described = describe(written.getCanonicalType().getUnqualifiedType(), id);
    described.spelling.replace(described.spelling.find("long"), 4, "skc_time");
    if (const clang::QualType element = written_element(written, context_); !element.isNull())
      described.element = add(element);
    else
      described.is_time = true;
    return described;
  }

  Type describe(clang::QualType type, TypeId id) {
    Type described;
    described.spelling = spell(type, context_);
    if (type->isIncompleteType() || type->isFunctionType() || !type->isConstantSizeType())
      return described;
    described.size = static_cast<std::size_t>(context_.getTypeSizeInChars(type).getQuantity());
    described.alignment = static_cast<std::size_t>(context_.getTypeAlignInChars(type).getQuantity());
    if (const clang::QualType element = element_of_sequence(type); !element.isNull()) {
      described.kind = Type::Kind::sequence;
      described.has_sequences = true;
      described.element = add(element);
    } else if (const auto* array = context_.getAsConstantArrayType(type)) {
      described.kind = Type::Kind::fixed_array;
      described.element = add(array->getElementType());
      described.length = array->getZExtSize();
    } else if (const clang::RecordDecl* record = type->getAsRecordDecl()) {
      describe_record(*record->getDefinition(), described, id);
    } else if (const auto* enumeration = type->getAs<clang::EnumType>()) {
      described.kind = Type::Kind::enumeration;
      described.is_signed = type->isSignedIntegerOrEnumerationType();
      for (const clang::EnumConstantDecl* constant : enumeration->getDecl()->enumerators())
        described.enumerators.push_back(
            {constant->getNameAsString(), constant->getInitVal().extOrTrunc(64).getSExtValue()});
    } else {
      described.kind = scalar_kind(type, described.size);
      described.is_signed = type->isSignedIntegerType();
      described.has_pointers = type.getAtomicUnqualifiedType()->isPointerType();
    }
    return described;
  }

  void describe_record(const clang::RecordDecl& record, Type& described, TypeId id) {
    described.kind = record.isUnion() ? Type::Kind::opaque : Type::Kind::structure;
    for (const clang::FieldDecl* field : record.fields()) {
      if (field->isUnnamedBitField() || field->getType()->isIncompleteArrayType())
        continue;
      const TypeId type = add(field->getType());
      const std::uint64_t bits = context_.getFieldOffset(field);
      if (record.isUnion())
        union_members_[id].push_back(type);
      else
        described.fields.push_back({field->getNameAsString(), type, bits / 8, static_cast<unsigned>(bits % 8),
                                    field->isBitField() ? field->getBitWidthValue(context_) : 0});
    }
  }

  Type::Kind scalar_kind(clang::QualType type, std::size_t size) const {
    if (type->isBooleanType())
      return Type::Kind::boolean;
    if (type == context_.CharTy)
      return Type::Kind::character;
    if (type->isIntegerType() && !type->isBitIntType() && size <= sizeof(std::int64_t))
      return type->isSignedIntegerType() ? Type::Kind::signed_integer : Type::Kind::unsigned_integer;
    if (type == context_.FloatTy || type == context_.DoubleTy || type == context_.LongDoubleTy)
      return Type::Kind::floating;
    return type->isPointerType() ? Type::Kind::pointer : Type::Kind::opaque;
  }

  const clang::ASTContext& context_;
  std::vector<Type>& types_;
  std::map<std::pair<const clang::Type*, bool>, TypeId> ids_;
  std::vector<std::vector<TypeId>> union_members_;
};

bool suits_a_param(clang::QualType type, Type::Kind kind) {
  using enum Type::Kind;
  if (kind == pointer)
    return type->getPointeeType()->isCharType();
  return kind == boolean || kind == character || kind == signed_integer || kind == unsigned_integer ||
         kind == floating;
}

} // namespace

std::string spell(clang::QualType written, const clang::ASTContext& context) {
  const clang::QualType type = written.getCanonicalType();
  if (const clang::QualType element = element_of_sequence(type); !element.isNull())
    return spell(element, context) + "[]";
  return type->isBooleanType() ? "bool" : print(type, context);
}

void register_arrays(const ParsedUnit& unit, Adjustments& adjustments) {
  ArrayRegistry registry(unit.context(), adjustments);
  const clang::SourceManager& sources = unit.sources();
  for (const ArrayUse& use : unit.array_uses) {
    const clang::QualType element = element_of_sequence(unit.context().getRecordType(use.record));
    if (element.isNull() || element->containsErrors() ||
        is_runtime_header(sources.getFilename(use.declaration_start)))
      continue;
    const bool in_header = !sources.isWrittenInMainFile(use.declaration_start);
    const bool in_code = in_header || unit.is_users_text(use.declaration_start);
    if (!registry.add(element, in_code ? unit.location_of(use.declaration_start) : Location{}))
      adjustments.has_local_elements = true;
  }
}

void describe_types(const ParsedUnit& unit, Program& program, Adjustments& adjustments, Reporter& reporter) {
  clang::ASTContext& context = unit.context();
  TypeTable table(context, program.types);
  const auto type_of_struct = [&](const std::string& tag) -> std::optional<TypeId> {
    const auto* record = unit.record(tag);
    return record ? std::optional(table.add(context.getRecordType(record))) : std::nullopt;
  };
  for (std::size_t d = 0; d < program.definitions.size(); ++d) {
    program.definitions[d].input = type_of_struct(fmt::format("skc_in_{}", d));
    program.definitions[d].output = type_of_struct(fmt::format("skc_out_{}", d));
    std::vector<KeptVariable>& kept = program.definitions[d].kept;
    if (const auto* record = unit.record(fmt::format("skc_kept_{}", d)))
      for (const auto& [variable, field] : llvm::zip(kept, record->fields()))
        variable.type = table.add(field->getType());
  }
  for (const Param& param : program.module.params) {
    const auto* variable = unit.variable(param.name);
    if (!variable)
      continue;
    program.param_types.push_back(table.add(variable->getType()));
    if (const Type& type = program.types[program.param_types.back()];
        !suits_a_param(variable->getType(), type.kind))
      reporter.report(DiagnosticId::unusable_type, param.type_location,
                      fmt::format("a param is a number, a bool or a const char *, but '{}' is '{}'",
                                  param.name, type.spelling));
  }
  std::vector<std::optional<TypeId>> arrays(adjustments.arrays.size());
  for (std::size_t k = 0; k < arrays.size(); ++k)
    if (!adjustments.arrays[k].is_arithmetic)
      arrays[k] = type_of_struct(fmt::format("skc_array_{}", k));
  table.find_contents();
  for (std::size_t d = 0; d < program.definitions.size(); ++d) {
    CheckedDefinition& checked = program.definitions[d];
    for (std::size_t v = 0; v < program.module.definitions[d].state.size() && !unit.has_errors(); ++v)
      checked.state_has_pointers |= program.types[checked.kept[v].type].has_pointers;
  }

  for (std::size_t k = 0; k < arrays.size(); ++k) {
    if (arrays[k] && program.types[program.types[*arrays[k]].element].has_sequences) {
      adjustments.arrays[k].nested = program.nested_elements.size();
      program.nested_elements.push_back(program.types[*arrays[k]].element);
    }
  }
  for (std::size_t d = 0; d < program.definitions.size(); ++d) {
    const std::vector<Port>& ports = program.module.definitions[d].ports;
    for (const std::optional<TypeId> item : {program.definitions[d].input, program.definitions[d].output}) {
      for (std::size_t f = 0; item && f < program.types[*item].fields.size(); ++f) {
        const Field& field = program.types[*item].fields[f];
        const auto port = std::ranges::find(ports, field.name, &Port::name);
        if (std::string obstacle = table.obstacle_to_copying(field.type);
            !obstacle.empty() && port != ports.end())
          reporter.report(DiagnosticId::unusable_type, port->type_location, std::move(obstacle));
      }
    }
  }
}

} // namespace skc::analysis
