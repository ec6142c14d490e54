#include "mpi/shared_input.h"

#include "formats/notes.h"

namespace skc::rt::mpi {

std::uint64_t digest_of(const InputOptions& options) {
  std::string all;
  for (const std::size_t value : std::initializer_list<std::size_t>{
           options.format ? static_cast<std::size_t>(*options.format) + 1 : 0, options.block_size,
           options.max_item, static_cast<std::size_t>(options.decimal_mark.value_or('\0')),
           options.unpacking.is_on, options.has_quotes, options.has_header,
           static_cast<std::size_t>(options.separator.value_or('\0')), options.skips_repeated_headers,
           options.cr_ends_lines})
    all.append(std::to_string(value)).push_back('\0');
  all.append(options.time_format).push_back('\0');
  for (const auto& [port, name] : options.columns)
    all.append(port).append("=").append(name).push_back('\0');
  for (const std::string& path : options.paths)
    all.append(path).push_back('\0');
  return std::hash<std::string>()(all);
}

void SharedInput::load(Buffer& buffer, std::uint64_t hash_of_options) {
  const HeldNotes notes;
  const Range named = buffer.range;
  try {
    std::call_once(opened_, [&] {
      if (digest_of(options) == hash_of_options)
        reader_ = make_reader(*item_, options);
    });
    if (reader_ != nullptr && reader_->adopt_file(buffer))
      reader_->load(buffer);
  } catch (const std::exception&) {
    buffer.range = named;
  }
}

bool SharedInput::parse(Buffer& buffer, const Range& confirmed) const {
  const HeldNotes notes;
  try {
    buffer.take_confirmed(confirmed);
    if (buffer.needs_loading())
      reader_->load(buffer);
    reader_->decode(buffer);
  } catch (const std::exception&) {
    return false;
  }
  return !notes.has_any();
}

} // namespace skc::rt::mpi
