#include "entry/tee_files.h"

namespace skc::rt {
namespace {

/// For each tee. A tee does not run if its file is null or empty, or if it lies in one that does not run.
std::vector<std::optional<NamedOutput>> output_of_each_tee(const skc_program& program) {
  std::vector<std::optional<NamedOutput>> outputs;
  std::size_t idle_until = 0;
  for (const skc_tee& tee : std::span(program.tees, program.tee_count)) {
    const std::string path = *tee.file != nullptr ? *tee.file : "";
    if (path.empty())
      idle_until = std::max(idle_until, tee.writer + 1);
    outputs.emplace_back();
    if (tee.writer >= idle_until)
      outputs.back() = {tee.param != nullptr ? std::string("the tee into ") + tee.param : "a tee",
                        path == "-" ? "/dev/stdout" : path};
  }
  return outputs;
}

std::unique_ptr<Encoder> encoder_for(const std::string& path, const skc_type& item,
                                     OutputOptions options) try {
  options.path = path;
  options.format.reset();
  options.compression = compression_of_side_file(path);
  return make_encoder(item, options);
} catch (const UsageError& error) {
  throw UsageError(path + ": " + error.what());
}

} // namespace

std::vector<NamedOutput> outputs_of_tees(const skc_program& program) {
  std::vector<NamedOutput> outputs;
  for (const std::optional<NamedOutput>& output : output_of_each_tee(program))
    if (output)
      outputs.push_back(*output);
  return outputs;
}

class TeeFiles::File final : public Outlet {
public:
  File(const std::string& name, const skc_type& item, const Options& options)
      : path(name), formatter(encoder_for(name, item, options.output)), file(name, options.codec_threads) {
    file.write(formatter->header());
  }

  /// The engine formats its items, so it needs only `write`.
  void deliver(ItemSpan /*items*/) override {}
  const Encoder* encoder() const override { return formatter.get(); }
  void write(std::string_view text, bool /*more_follows*/) override { file.write(text); }
  void write_held() override { file.flush(); }

  const std::string path;
  const std::unique_ptr<Encoder> formatter;
  SideFile file;
};

TeeFiles::TeeFiles(const skc_program& program, const Options& options) {
  const skc_tee* tee = program.tees;
  for (const std::optional<NamedOutput>& output : output_of_each_tee(program)) {
    const skc_type& item = *tee++->written;
    outlets_.push_back(
        output ? files_.emplace_back(std::make_unique<File>(*output->path, item, options)).get() : nullptr);
  }
}

TeeFiles::~TeeFiles() {
  abandon();
}

void TeeFiles::seal() {
  for (const auto& each : files_)
    each->file.seal();
}

void TeeFiles::commit() {
  for (const auto& each : files_)
    each->file.commit();
}

void TeeFiles::abandon() noexcept {
  for (const auto& each : files_)
    each->file.abandon();
}

std::vector<std::string> TeeFiles::closing_notes() const {
  std::vector<std::string> notes;
  for (const auto& each : files_)
    if (const std::string note = each->formatter->closing_note(); !note.empty())
      notes.push_back(each->path + ": " + note);
  return notes;
}

} // namespace skc::rt
