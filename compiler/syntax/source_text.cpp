#include "syntax/source_text.h"

#include <cerrno>
#include <cstdio>
#include <iconv.h>
#include <memory>
#include <system_error>

namespace skc::syntax {
namespace {

/// Gives the bytes back if they are not UTF-16 after all.
std::string from_utf16(std::string bytes) {
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (converter == reinterpret_cast<iconv_t>(-1))
    return bytes;
  std::string text(bytes.size() * 2, '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size(), room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  text.resize(text.size() - room);
  return unread == 0 ? text : bytes;
}

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

} // namespace

std::string read_bytes(const std::filesystem::path& path, std::size_t enough) {
  const std::unique_ptr<std::FILE, CloseFile> file(std::fopen(path.c_str(), "rb"));
  if (!file)
    throw std::system_error(errno, std::generic_category());
  std::string bytes;
  char block[16384];
  while (bytes.size() <= enough && !std::feof(file.get())) {
    bytes.append(block, std::fread(block, 1, sizeof block, file.get()));
    if (std::ferror(file.get()))
      throw std::system_error(errno, std::generic_category());
  }
  return bytes;
}

std::string normalise(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF"))
    bytes = from_utf16(std::move(bytes));
  std::size_t kept = 0;
  for (std::size_t at = bytes.starts_with("\xEF\xBB\xBF") ? 3 : 0; at < bytes.size(); at++) {
    if (bytes[at] != '\r')
      bytes[kept++] = bytes[at];
    else if (bytes[at + 1] != '\n')
      bytes[kept++] = '\n';
  }
  bytes.resize(kept);
  return bytes;
}

} // namespace skc::syntax
