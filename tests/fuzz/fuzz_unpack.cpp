// Links: skc_runtime
// Seeds: tests/fuzz/seeds/packed.*
#include "codecs/unpacker.h"

#include <array>
#include <cstdlib>

namespace {

using namespace skc::rt;

constexpr std::size_t most_plain_bytes = 1 << 20;

class Trickle final : public PackedSource {
public:
  Trickle(std::string_view bytes, std::size_t step) : rest_(bytes), step_(step) {}

  std::size_t read_some(char* to, std::size_t count) override {
    const std::size_t taken = rest_.copy(to, std::min(count, step_));
    rest_.remove_prefix(taken);
    return taken;
  }
  bool is_ready_within(int /*milliseconds*/) override { return true; }

private:
  std::string_view rest_;
  std::size_t step_;
};

/// Nothing if it is damaged, or too long to compare.
std::optional<std::string> unpacked(Codec codec, std::string_view packed, std::size_t step) {
  Trickle source(packed, step);
  Helpers helpers(1);
  std::string plain;
  try {
    Unpacker unpacker(codec, {}, source, helpers, {});
    for (std::array<char, 4096> piece; plain.size() <= most_plain_bytes;) {
      const std::size_t got = unpacker.read_some(piece.data(), piece.size());
      if (got == 0)
        return plain;
      plain.append(piece.data(), got);
    }
  } catch (const CodecError&) {
    return std::nullopt;
  }
  return std::nullopt;
}

} // namespace

/// A machine with little memory. A header may ask for a window of gigabytes, and to be refused it must be a
/// CodecError. Any other request of that size is a fault, and ends the run as std::bad_alloc.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" const char* __asan_default_options() {
  return "allocator_may_return_null=1:max_allocation_size_mb=64";
}

/// How the packed bytes arrive must not matter.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view packed(data, size);
  if (const std::optional<Codec> codec = codec_of_signature(packed))
    if (unpacked(*codec, packed, size) != unpacked(*codec, packed, 1 + size % 7))
      std::abort();
  return 0;
}
