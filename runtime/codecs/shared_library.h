#pragma once

#include <string>

namespace skc::rt {

/// A library that is loaded when it is first needed, and stays. Its members throw CodecError.
class SharedLibrary {
public:
  /// `purpose` is such as "unpacking gzip", and `package` is Debian's.
  SharedLibrary(const char* purpose, const char* file, const char* package);

  template <typename Symbol>
  Symbol* find(const char* name) const {
    return reinterpret_cast<Symbol*>(address_of(name));
  }

private:
  void* address_of(const char* name) const;
  [[noreturn]] void fail() const;

  std::string need_;
  const char* package_;
  void* handle_ = nullptr;
};

/// Declares a member that points to the function of that name in the member `library`.
// NOLINTNEXTLINE(bugprone-macro-parentheses): the name is being declared.
#define SKC_LOADED(name) decltype(::name)* name = library.find<decltype(::name)>(#name)

/// The one copy of a struct of such members. It outlasts `exit`, as threads that use it may.
template <typename Functions>
const Functions& loaded() {
  static const Functions& functions = *new Functions;
  return functions;
}

} // namespace skc::rt
