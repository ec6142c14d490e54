// skc_load: a whole file as an array of records.
#include "engine/stage_call.h"
#include "formats/whole_input.h"

#include <skc/input.h>

namespace skc::rt {
namespace {

/// The readers' advice is meant for a program's input.
std::string with_way_out(std::string message) {
  if (message.find(" --") != std::string::npos || message.find("(--") != std::string::npos ||
      message.find("a default") != std::string::npos)
    message += ". No flag or default applies to a file that is loaded: correct the file, name the member as "
               "its column, or make it a char[] and convert it in init";
  return message;
}

/// Throws Failure, which may name any fault of the file or the type.
void append_records(void* array, const char* path, const skc_type& record) try {
  // As the only port of a program, so that it has the same formats.
  const skc_field port{"value", &record, 0, 0, 0};
  skc_type item{};
  item.kind = SKC_STRUCTURE;
  item.spelling = record.spelling;
  item.size = record.size;
  item.alignment = record.alignment;
  item.has_sequences = record.has_sequences;
  item.has_pointers = record.has_pointers;
  item.count = 1;
  item.fields = &port;
  InputOptions options;
  options.paths = {path};
  options.has_flags = false;
  for_each_buffer(*make_reader(item, options), [&](const Buffer& buffer) {
    skc_array_append(array, buffer.items.data(), buffer.count, record.size,
                     record.has_sequences ? &record : nullptr);
    return true;
  });
} catch (const UsageError& error) {
  throw Failure(with_way_out(std::string(path) + ": " + error.what()));
} catch (const Failure& failure) {
  throw Failure(with_way_out(failure.what()));
}

} // namespace
} // namespace skc::rt

void skc_array_load(void* array, const char* path, const skc_type* list) {
  using namespace skc::rt;
  on_behalf_of_stage([&](StageCall& call) {
    try {
      if (path == nullptr || *path == '\0' || std::string_view(path) == "-")
        throw Failure("skc_load needs the name of a file");
      if (list == nullptr)
        throw Failure("skc_load needs elements whose type is declared outside any function");
      append_records(array, path, *list->element);
    } catch (const Failure& failure) {
      call.record_failure(failure.what());
      throw Failure(call.stop->message);
    }
  });
}
