// Chooses formats, and joins the input files into one stream.
#include "formats/codecs.h"
#include "formats/layout.h"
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

class FilesReader final : public Reader {
public:
  FilesReader(const skc_type& item, InputOptions options)
      : options_(std::move(options)), format_(options_.format.value_or(default_format(item, Format::blocks))),
        inputs_(options_.paths, options_.output_paths, unit_of(format_, item)) {
    const InputSetup setup{item, options_, inputs_};
    if (options_.format)
      openers_[format_] = input_in(format_, setup);
    for (std::size_t file = 0; file < inputs_.size(); ++file)
      if (const Format format = format_of(file); !openers_.contains(format))
        openers_[format] = input_in(format, setup);
  }

  bool read(Buffer& buffer, std::size_t bytes) override {
    for (; file_ < inputs_.size(); ++file_) {
      if (!parser_)
        parser_ = openers_[format_of(file_)](file_);
      if (parser_->read(buffer, bytes))
        return true;
      parser_.reset();
      buffer.text_context.reset();
    }
    return false;
  }

  void decode(Buffer& buffer) const override {
    if (buffer.text_context)
      static_cast<const Decoder&>(*buffer.text_context).decode(buffer);
  }

  std::size_t describe(Origin origin, std::span<char> text) const override {
    return inputs_.describe(origin, text);
  }
  std::uint64_t bytes_read() const override { return inputs_.bytes_read(); }
  std::optional<std::uint64_t> total_bytes() const override { return inputs_.total_bytes(); }

private:
  Format format_of(std::size_t file) const {
    return options_.format ? format_ : format_by_name(inputs_.path(file), format_);
  }

  InputOptions options_;
  Format format_;
  InputList inputs_;
  std::map<Format, OpenParser> openers_;
  std::size_t file_ = 0;
  std::unique_ptr<FileParser> parser_;
};

} // namespace

std::unique_ptr<Reader> make_reader(const skc_type& item, const InputOptions& options) {
  return std::make_unique<FilesReader>(item, options);
}

std::unique_ptr<Encoder> make_encoder(const skc_type& item, const OutputOptions& options) {
  switch (
      options.format.value_or(format_by_name(options.path.value_or(""), default_format(item, Format::raw)))) {
  case Format::lines:
    return lines_output(item);
  case Format::raw:
    return raw_output(item);
  case Format::csv:
    return csv_output(item, ',', options.formula_guard);
  case Format::tsv:
    return csv_output(item, '\t', options.formula_guard);
  case Format::jsonl:
    return jsonl_output(item);
  default:
    throw UsageError("blocks and files are formats of the input only; for the output use raw");
  }
}

} // namespace skc::rt
