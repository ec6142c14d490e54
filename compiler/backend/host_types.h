#pragma once

#include "analysis/checked/type.h"

#include <map>
#include <set>
#include <span>

namespace skc {

/// Spells a program's types for a host, in what C and C++ share, with the same layouts. The host never sees
/// the program's own C, which may not be C++ and may hold definitions.
class HostTypes {
public:
  HostTypes(std::span<const Type> types, std::string prefix);

  /// Defines `<prefix>_<name>` as this struct.
  void define_item(TypeId type, const std::string& name);
  /// The declaration of a struct member, without `;`. It defines the types that it needs.
  std::string member(TypeId type, const std::string& name);
  const std::string& definitions() const { return definitions_; }

private:
  /// Declares it if that is needed. A fixed array is its element's name, and then `bounds_of`.
  std::string name_of(TypeId id);
  std::string bounds_of(TypeId id) const;
  std::string stem_of(TypeId id) const;
  std::string unused_name(const std::string& wanted);
  std::string declare_structure(const std::string& name);
  void define(TypeId id);
  void define_sequence(const Type& type, const std::string& name);
  void define_structure(const Type& type, const std::string& name);
  void define_enumeration(const Type& type, const std::string& name);
  bool has_natural_layout(const Type& type) const;

  std::span<const Type> types_;
  std::string prefix_;
  std::map<TypeId, std::string> names_;
  std::set<std::string> taken_;
  std::set<TypeId> defined_;
  std::vector<TypeId> pointed_to_;
  std::string definitions_;
};

/// `name`, with `_` after it if C++ reserves it.
std::string host_name(const std::string& name);

} // namespace skc
