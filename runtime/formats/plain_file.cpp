#include "formats/plain_file.h"

#include "codecs/unpacker.h"
#include "formats/record_scanner.h"

namespace skc::rt {

class PlainFile::Unpacking final : PackedSource {
public:
  Unpacking(InputFile& file, Codec codec, std::string_view start, Helpers& helpers,
            const UnpackOptions& options)
      : file_(file), unpacker_(codec, start, *this, helpers, options) {}

  Unpacker& unpacker() { return unpacker_; }

private:
  std::size_t read_some(char* to, std::size_t count) override { return file_.read_some(to, count); }
  bool is_ready_within(int milliseconds) override { return file_.is_ready_within(milliseconds); }

  InputFile& file_;
  Unpacker unpacker_;
};

PlainFile::PlainFile(InputList& inputs, std::size_t file, Helpers* helpers, const UnpackOptions& options)
    : file_(std::make_shared<InputFile>(inputs, file)), helpers_(helpers), options_(options) {}

PlainFile::~PlainFile() = default;

bool PlainFile::is_packed() {
  if (has_looked_ || helpers_ == nullptr)
    return codec_.has_value();
  // A live stream may have sent one short line and nothing more.
  for (char bytes[longest_signature]; !codec_ && could_become_signature(start_);) {
    const std::size_t got = file_->read_some(bytes, (start_.size() < 4 ? 4 : sizeof bytes) - start_.size());
    if (got == 0)
      break;
    codec_ = codec_of_signature(start_.append(bytes, got));
  }
  has_looked_ = true;
  return codec_.has_value();
}

void PlainFile::start_unpacking() {
  if (unpacking_)
    return;
  file_->widen_pipe();
  unpacking_ = std::make_unique<Unpacking>(*file_, *codec_, start_, *helpers_, options_);
}

std::size_t PlainFile::read_some(char* to, std::size_t count) {
  if (is_packed()) {
    try {
      start_unpacking();
      return unpacking_->unpacker().read_some(to, count);
    } catch (const CodecError& error) {
      throw TextError(error.what());
    }
  }
  if (start_.empty())
    return file_->read_some(to, count);
  const std::size_t taken = start_.copy(to, count);
  start_.erase(0, taken);
  return taken;
}

std::uint64_t PlainFile::expected_size() const {
  return codec_ ? 0 : file_->expected_size() + start_.size();
}

std::optional<FileRest> PlainFile::rest(std::size_t held, std::size_t least) {
  return is_packed() ? std::nullopt : rest_of(file_, held + start_.size(), least);
}

PlainFiles::PlainFiles(InputList& inputs, const UnpackOptions& options)
    : inputs_(inputs), options_(options),
      helpers_(options.is_on ? std::make_unique<Helpers>(options.threads) : nullptr) {}

PlainFiles::~PlainFiles() = default;

std::unique_ptr<PlainFile> PlainFiles::open(std::size_t file) {
  if (is_packed(file))
    unpack_from(file);
  return std::move(opened_.extract(file).mapped());
}

bool PlainFiles::is_packed(std::size_t file) {
  if (!keep_open(file).is_packed())
    return false;
  const Helpers::Lock lock = helpers_->lock();
  packed_.insert(file);
  return true;
}

bool PlainFiles::was_packed(std::size_t file) const {
  if (!helpers_)
    return false;
  const Helpers::Lock lock = helpers_->lock();
  return packed_.contains(file);
}

PlainFile& PlainFiles::keep_open(std::size_t file) {
  if (!opened_.contains(file))
    opened_.emplace(file, std::make_unique<PlainFile>(inputs_, file, helpers_.get(), options_));
  return *opened_.at(file);
}

// Only regular files can be opened early with no effect. Faults are met again when the stream gets there.
void PlainFiles::unpack_from(std::size_t first) {
  const std::size_t ahead = options_.threads > 1 ? std::min(options_.threads, 32U) : 0;
  for (std::size_t file = first; file <= first + ahead && file < inputs_.size(); ++file) {
    if (file != first && inputs_.listed_size(file) == 0)
      return;
    try {
      if (!is_packed(file))
        return;
      opened_.at(file)->start_unpacking();
    } catch (const Failure&) {
      return;
    }
  }
}

CodecTimes PlainFiles::times() const {
  if (!helpers_)
    return {};
  const Helpers::Lock lock = helpers_->lock();
  return helpers_->times();
}

} // namespace skc::rt
