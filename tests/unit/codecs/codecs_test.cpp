#include "codecs/packer.h"
#include "codecs/unpacker.h"

#include <bzlib.h>
#include <doctest/doctest.h>
#include <random>

using namespace skc::rt;

namespace {

std::string some_text(std::size_t size) {
  std::mt19937 random(1);
  std::string text;
  while (text.size() < size)
    text.append(std::to_string(random() % 3000)).append(random() % 50 == 0 ? random() % 300 : 1, ',');
  return text;
}

std::string packed(Codec codec, std::string text, unsigned threads = 1, std::size_t step = SIZE_MAX) {
  std::string bytes;
  if (codec == Codec::bzip2) {
    bytes.resize(text.size() + 1000);
    auto size = static_cast<unsigned>(bytes.size());
    REQUIRE(BZ2_bzBuffToBuffCompress(bytes.data(), &size, text.data(), static_cast<unsigned>(text.size()), 1,
                                     0, 0) == BZ_OK);
    bytes.resize(size);
    return bytes;
  }
  Packer packer(codec, threads, [&](std::string_view part) { bytes += part; });
  for (std::string_view rest = text; !rest.empty(); rest.remove_prefix(std::min(step, rest.size())))
    packer.write(rest.substr(0, step));
  packer.finish();
  return bytes;
}

/// Gives its bytes in steps, and now and then has none ready.
class Trickle final : public PackedSource {
public:
  Trickle(std::string_view bytes, std::size_t step) : rest_(bytes), step_(step) {}

  std::size_t read_some(char* to, std::size_t count) override {
    const std::size_t size = rest_.copy(to, std::min(count, step_));
    rest_.remove_prefix(size);
    return size;
  }
  bool is_ready_within(int /*milliseconds*/) override { return step_ == SIZE_MAX || ++asked_ % 50 != 0; }

private:
  std::string_view rest_;
  std::size_t step_;
  std::size_t asked_ = 0;
};

struct Unpacked {
  std::string text;
  std::string error;
};

Unpacked unpacked(Codec codec, std::string_view bytes, const UnpackOptions& options,
                  std::size_t step = SIZE_MAX) {
  Helpers helpers(options.threads);
  Trickle source(bytes, step);
  Unpacker unpacker(codec, {}, source, helpers, options);
  Unpacked result;
  try {
    char piece[50'000];
    while (const std::size_t size = unpacker.read_some(piece, sizeof piece))
      result.text.append(piece, size);
  } catch (const CodecError& error) {
    result.error = error.what();
  }
  return result;
}

} // namespace

TEST_CASE("neither threads, cuts nor memory change the bytes") {
  for (const Codec codec : {Codec::gzip, Codec::zstd, Codec::bzip2}) {
    const std::string text = some_text(codec == Codec::bzip2 ? 700'000 : 5'000'000);
    const std::string bytes = packed(codec, text);
    CHECK((packed(codec, text, 7, 70'001) == bytes));
    for (const std::size_t step : {std::size_t{997}, SIZE_MAX}) {
      for (const UnpackOptions options : {UnpackOptions{}, {true, 9, 1}, {true, 9}}) {
        const Unpacked result = unpacked(codec, bytes, options, step);
        CHECK(result.error == "");
        CHECK((result.text == text));
      }
    }
  }
}

TEST_CASE("a changed bit is noticed or harmless, and fails alike on any threads") {
  std::mt19937 random(2);
  const std::string text = some_text(3000);
  for (const Codec codec : {Codec::gzip, Codec::zstd, Codec::bzip2}) {
    const std::string member = packed(codec, text);
    for (int trial = 0; trial < 300; ++trial) {
      std::string bytes = member + member;
      // The tables at the start have most of the checks.
      char& byte = bytes[random() % (trial % 2 == 0 ? 120 : bytes.size())];
      byte = static_cast<char>(byte ^ 1 << random() % 8);
      const Unpacked result = unpacked(codec, bytes, {});
      CHECK((!result.error.empty() || result.text == text + text));
      const Unpacked shared = unpacked(codec, bytes, {true, 3});
      CHECK(shared.error == result.error);
      CHECK((shared.text == result.text));
    }
  }
}

TEST_CASE("what a sink throws reaches the writer") {
  for (const unsigned threads : {1U, 4U}) {
    Packer packer(Codec::zstd, threads, [](std::string_view) { throw Failure("full"); });
    const auto write_all = [&] {
      packer.write(std::string(30 << 20, 'a'));
      packer.finish();
    };
    CHECK_THROWS_WITH_AS(write_all(), "full", Failure);
  }
}
