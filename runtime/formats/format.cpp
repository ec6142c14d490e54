// Chooses formats.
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

InputList::Unit unit_of(Format format, const skc_type& item) {
  if (format == Format::files)
    return InputList::Unit::file;
  if (format == Format::raw || format == Format::blocks)
    return item.has_sequences ? InputList::Unit::block : InputList::Unit::record;
  return InputList::Unit::line;
}

} // namespace

std::unique_ptr<Reader> make_reader(const skc_type& item, const InputOptions& options) {
  const Format usual = options.format.value_or(default_format(item, Format::blocks));
  return make_files_reader(item, options, unit_of(usual, item), [&](const InputSetup& given) -> OpenParser {
    const auto type = std::make_shared<const TimeFormattedType>(given.item, options.time_format);
    const InputSetup setup{type->item(), given.options, given.inputs};
    const auto format_of = [setup, usual](std::size_t file) {
      return setup.options.format ? usual : format_by_name(setup.inputs.path(file), usual);
    };
    std::map<Format, OpenParser> openers;
    if (options.format)
      openers[usual] = input_in(usual, setup);
    for (std::size_t file = 0; file < setup.inputs.size(); ++file)
      if (const Format format = format_of(file); !openers.contains(format))
        openers[format] = input_in(format, setup);
    return [type, format_of, openers = std::move(openers)](std::size_t file) {
      return openers.at(format_of(file))(file);
    };
  });
}

std::unique_ptr<Encoder> make_encoder(const skc_type& item, const OutputOptions& options) {
  switch (
      options.format.value_or(format_by_name(options.path.value_or(""), default_format(item, Format::raw)))) {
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
