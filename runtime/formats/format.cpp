// Chooses formats.
#include "formats/defaults.h"
#include "formats/files_reader.h"
#include "formats/layout.h"
#include "formats/time_formatted_type.h"
#include "formats/unicode.h"

#include <map>

namespace skc::rt {
namespace {

Format default_format(const skc_type& item, Format for_bytes) {
  if (const skc_field* port = only_port(item)) {
    if (scalar_of(*port))
      return Format::lines;
    if (is_byte_sequence(*port->type) && port->type->element->kind == SKC_UNSIGNED)
      return for_bytes;
  }
  const auto fits_a_cell = [](const skc_field& member) { return scalar_of(member).has_value(); };
  return std::ranges::all_of(record_members(item), fits_a_cell) ? Format::csv : Format::jsonl;
}

/// The format of a file for which no flag names one. Only records go by the extension.
Format format_by_name(std::string_view path, Format usual) {
  static constexpr std::pair<std::string_view, Format> extensions[] = {
      {".csv", Format::csv},     {".tsv", Format::tsv},      {".tab", Format::tsv},
      {".jsonl", Format::jsonl}, {".ndjson", Format::jsonl}, {".json", Format::jsonl}};
  if (usual != Format::csv && usual != Format::jsonl)
    return usual;
  for (const auto& [extension, format] : extensions)
    if (path.size() >= extension.size() &&
        equal_ignoring_case(path.substr(path.size() - extension.size()), extension))
      return format;
  return usual;
}

/// A lone port is read from a table if the flags speak of one.
Format usual_input_format(const skc_type& item, const InputOptions& options) {
  const Format format = options.format.value_or(default_format(item, Format::blocks));
  if (format == Format::csv || format == Format::tsv || (format == Format::jsonl && options.format))
    return format;
  if (options.format && !options.columns.empty())
    throw UsageError("--column is for the formats csv, tsv and jsonl; give one of them to --in");
  if (options.format)
    return format;
  const skc_field* port = only_port(item);
  const bool takes_whole_lines = port != nullptr && is_byte_sequence(*port->type) && options.columns.empty();
  if ((options.separator || !options.has_header) && !takes_whole_lines)
    return Format::csv;
  return options.columns.empty() || format == Format::jsonl ? format
         : format == Format::lines                          ? Format::csv
                                                            : Format::jsonl;
}

OpenParser input_in(Format format, const InputSetup& setup) {
  switch (format) {
  case Format::lines:
    return lines_input(setup);
  case Format::raw:
    return raw_input(setup);
  case Format::blocks:
    return blocks_input(setup);
  case Format::files:
    return files_input(setup);
  case Format::jsonl:
    return jsonl_input(setup);
  default:
    return csv_input(setup, format == Format::tsv ? '\t' : ',');
  }
}

/// The formats of a file as it is, and if it turns out to be compressed.
std::pair<Format, Format> formats_of(std::size_t file, Format usual, const InputSetup& setup) {
  const std::string& path = setup.inputs.path(file);
  if (setup.options.format)
    return {usual, usual};
  return {format_by_name(path, usual), format_by_name(without_codec_extension(path), usual)};
}

OpenParser input_by_name(Format usual, const InputSetup& setup) {
  std::map<Format, OpenParser> openers;
  for (std::size_t file = 0; file < setup.inputs.size(); ++file) {
    const auto [as_it_is, unpacked] = formats_of(file, usual, setup);
    if (!openers.contains(as_it_is))
      openers[as_it_is] = input_in(as_it_is, setup);
    try {
      if (!openers.contains(unpacked))
        openers[unpacked] = input_in(unpacked, setup);
    } catch (const UsageError&) {
      if (setup.inputs.listed_size(file) != 0 && setup.inputs.plain_files().is_packed(file))
        throw;
    }
  }
  return [usual, setup, openers = std::move(openers)](std::size_t file) {
    const auto [as_it_is, unpacked] = formats_of(file, usual, setup);
    const bool is_unpacked = unpacked != as_it_is && setup.inputs.plain_files().is_packed(file);
    const auto found = openers.find(is_unpacked ? unpacked : as_it_is);
    if (found == openers.end())
      setup.inputs.fail(setup.inputs.origin(file, 1),
                        "the format that its name gives cannot hold the ports; name another with --in");
    return found->second(file);
  };
}

InputList::Unit unit_of(Format format, const skc_type& item) {
  if (format == Format::files)
    return InputList::Unit::file;
  if (format == Format::raw || format == Format::blocks)
    return item.has_sequences ? InputList::Unit::block : InputList::Unit::record;
  return InputList::Unit::line;
}

} // namespace

std::unique_ptr<Reader> make_reader(const skc_type& item, const InputOptions& options) {
  const Format usual = usual_input_format(item, options);
  return make_files_reader(item, options, unit_of(usual, item), [&](const InputSetup& given) -> OpenParser {
    const auto type = std::make_shared<const TimeFormattedType>(given.item, options.time_format);
    const auto defaults = std::make_shared<const InputDefaults>(given.item, options.defaults);
    const InputSetup setup{type->item(), given.options, given.inputs, defaults.get()};
    return [type, defaults, open = input_by_name(usual, setup)](std::size_t file) { return open(file); };
  });
}

Format output_format(const skc_type& item, const OutputOptions& options) {
  const std::string path = options.path.value_or("");
  return options.format.value_or(format_by_name(options.compression ? without_codec_extension(path) : path,
                                                default_format(item, Format::raw)));
}

std::unique_ptr<Encoder> make_encoder(const skc_type& item, const OutputOptions& options) {
  switch (output_format(item, options)) {
  case Format::lines:
    return lines_output(item);
  case Format::raw:
    return raw_output(item);
  case Format::csv:
    return csv_output(item, ',', options);
  case Format::tsv:
    return csv_output(item, '\t', options);
  case Format::jsonl:
    return jsonl_output(item);
  default:
    throw UsageError("blocks and files are formats of the input only; for the output use raw");
  }
}

} // namespace skc::rt
