#include "codecs/shared_library.h"

#include "codecs/codec.h"

#include <dlfcn.h>

namespace skc::rt {

SharedLibrary::SharedLibrary(const char* purpose, const char* file, const char* package)
    : need_(std::string(purpose) + " needs " + file), package_(package) {
  // To name dlopen itself would draw a warning from every static link.
  auto* const open = reinterpret_cast<void* (*)(const char*, int)>(dlsym(RTLD_DEFAULT, "dlopen"));
  if (open == nullptr)
    throw CodecError(need_ + ", which a statically linked program cannot load; link it without -static, or "
                             "pipe the data through the codec's own tool");
  handle_ = open(file, RTLD_LAZY | RTLD_LOCAL);
  if (handle_ == nullptr)
    fail();
}

void* SharedLibrary::address_of(const char* name) const {
  void* const address = dlsym(handle_, name);
  if (address == nullptr)
    fail();
  return address;
}

void SharedLibrary::fail() const {
  const char* const cause = dlerror();
  throw CodecError(need_ + "; install it (on Debian: apt install " + package_ +
                   "). The loader says: " + (cause != nullptr ? cause : "nothing"));
}

} // namespace skc::rt
