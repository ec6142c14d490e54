#include "codecs/codec.h"

#include <algorithm>

namespace skc::rt {
namespace {

using namespace std::string_view_literals;

/// Each byte lies between those of `least` and `most`.
struct Signature {
  Codec codec;
  std::string_view least;
  std::string_view most = least;

  bool agrees_with(std::string_view start) const {
    for (std::size_t i = 0; i < std::min(start.size(), least.size()); ++i)
      if (start[i] < least[i] || start[i] > most[i])
        return false;
    return true;
  }
};

constexpr Signature signatures[] = {
    {Codec::gzip, "\x1f\x8b\x08"},
    {Codec::zstd, "\x28\xb5\x2f\xfd"},
    // A frame to be skipped, with which pzstd starts.
    {Codec::zstd, "P*M\x18", "_*M\x18"},
    {Codec::bzip2, "BZh11AY&SY", "BZh91AY&SY"},
    // A stream of no blocks.
    {Codec::bzip2, "BZh1\x17rE8P\x90", "BZh9\x17rE8P\x90"},
    {Codec::xz, "\3757zXZ\0"sv},
};

} // namespace

const char* name_of(Codec codec) {
  constexpr const char* names[] = {"gzip", "zstd", "bzip2", "xz"};
  return names[static_cast<int>(codec)];
}

void fail_as_damaged(Codec codec, std::string_view cause) {
  throw CodecError(std::string("damaged ").append(name_of(codec)).append(" data: ").append(cause));
}

void fail_as_cut_short(Codec codec) {
  throw CodecError(std::string("the ").append(name_of(codec)).append(" data is cut short"));
}

void fail_for_lack_of_window(Codec codec) {
  throw CodecError(std::string("there is no memory for the window that the ")
                       .append(name_of(codec))
                       .append(" data asks for; allow more, or pack it again with the usual options"));
}

std::optional<Codec> codec_of_path(std::string_view path) {
  static constexpr std::pair<std::string_view, Codec> extensions[] = {
      {".gz", Codec::gzip},   {".bgz", Codec::gzip},  {".zst", Codec::zstd},
      {".zstd", Codec::zstd}, {".bz2", Codec::bzip2}, {".xz", Codec::xz}};
  const std::string_view last = path.substr(std::min(path.rfind('.'), path.size()));
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; };
  for (const auto& [extension, codec] : extensions)
    if (std::ranges::equal(last, extension, {}, lower))
      return codec;
  return std::nullopt;
}

std::string_view without_codec_extension(std::string_view path) {
  return codec_of_path(path) ? path.substr(0, path.rfind('.')) : path;
}

std::optional<Codec> codec_of_signature(std::string_view start) {
  for (const Signature& signature : signatures)
    if (start.size() >= signature.least.size() && signature.agrees_with(start))
      return signature.codec;
  return std::nullopt;
}

bool could_become_signature(std::string_view start) {
  return std::ranges::any_of(signatures, [&](const Signature& signature) {
    return start.size() < signature.least.size() && signature.agrees_with(start);
  });
}

} // namespace skc::rt
