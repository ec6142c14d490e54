// Each file starts as a stream, which finds its encoding and header. As soon as the parser allows, the rest
// of a regular file is cut into ranges.
//
// A range stands for the records that start in it. Its first one starts where the last one before it ends, so
// by induction from a file's first range, a guess that agrees with that end is right.
#include "formats/files_reader.h"

#include "formats/bad_records.h"

#include <deque>
#include <mutex>
#include <sys/resource.h>

namespace skc::rt {
namespace {

using State = Range::State;

/// Less than this is not worth a range. It covers the files of /sys too, which claim a page.
constexpr std::size_t least_range = 4096;

/// Most descriptors are left to the stages.
std::size_t most_open_files() {
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 ? std::min<rlim_t>(limit.rlim_cur / 4, 512) : 1;
}

const RangeLoader& loader_of(const Buffer& buffer) {
  return static_cast<const RangeLoader&>(*buffer.text_context);
}

class FilesReader final : public Reader {
public:
  FilesReader(const skc_type& item, InputOptions options, InputList::Unit unit,
              const std::function<OpenParser(const InputSetup&)>& prepare)
      : options_(std::move(options)),
        inputs_(options_.paths, options_.output_paths, unit, options_.unpacking),
        setup_{item, options_, inputs_}, open_(prepare(setup_)),
        whole_files_(unit == InputList::Unit::file ? whole_file_loader(setup_) : nullptr) {}

  bool name_range(Buffer& buffer, std::size_t bytes) noexcept override {
    if (whole_files_)
      return name_whole_file(buffer);
    if (!split_ || next_ >= end_)
      return false;
    const std::uint64_t stride = std::max<std::size_t>(split_->stride, 1);
    const std::uint64_t size =
        std::min(range_size(*split_, bytes), (end_ - next_ + stride - 1) / stride * stride);
    buffer.range = {.state = State::named,
                    .is_first = next_ == split_->rest.offset,
                    .file = file_,
                    .stamp = split_->rest.file->stamp(),
                    .begin = next_,
                    .end = next_ + size,
                    .origin = split_->origin};
    buffer.text_context = split_->loader;
    next_ += size;
    return true;
  }

  bool read(Buffer& buffer, std::size_t bytes) override {
    while (file_ < inputs_.size()) {
      if (name_range(buffer, bytes))
        return true;
      if (split_) {
        if (const std::optional<std::uint64_t> end = split_->rest.file->end_past(next_)) {
          end_ = *end;
          continue;
        }
      } else {
        if (!parser_)
          parser_ = open_(file_);
        // The first reads give only what was held to find the file's kind.
        constexpr std::size_t hurried_reads = 8;
        if ((!options_.hurries_first_records || ++reads_ > hurried_reads) && begin_ranges(bytes))
          continue;
        if (parser_->read(buffer, bytes))
          return true;
        buffer.text_context.reset();
      }
      parser_.reset();
      split_.reset();
      ++file_;
    }
    return false;
  }

  void load(Buffer& buffer) const override {
    Range& range = buffer.range;
    if (range.state == State::confirmed)
      return load_confirmed(buffer);
    range.state = State::faulty;
    try {
      range.first = range.begin;
      if (!range.is_first)
        loader_of(buffer).guess_first(buffer);
      if (loader_of(buffer).read_records(buffer, !range.is_first))
        range.state = State::loaded;
    } catch (const std::exception&) {
      // It may come of a wrong guess, and its line is not known yet.
      buffer.text.clear();
    }
    range.true_end = range.first + buffer.text.size();
  }

  bool confirm(Buffer& buffer) noexcept override {
    Range& range = buffer.range;
    if (range.state == State::none) {
      range.number = confirmed_++;
      return true;
    }
    if (range.is_first)
      due_ = {range.begin, range.origin, false};
    if (due_.has_ended || due_.offset >= range.end) {
      start_again(buffer);
      range.true_end = range.first;
    } else if (range.state != State::loaded || range.first != due_.offset) {
      return false;
    }
    accept(buffer);
    return true;
  }

  void settle(Buffer& buffer) override {
    start_again(buffer);
    try {
      loader_of(buffer).read_records(buffer, false);
    } catch (...) {
      buffer.range.state = State::faulty;
      buffer.range.number = confirmed_++;
      due_.has_ended = true;
      throw;
    }
    buffer.range.true_end = buffer.range.first + buffer.text.size();
    accept(buffer);
  }

  void decode(Buffer& buffer) const override {
    if (buffer.text_context)
      static_cast<const Decoder&>(*buffer.text_context).decode(buffer);
    note_decoded(buffer.range);
  }

  void note_decoded(const Range& range) const override {
    if (options_.bad_records != nullptr)
      options_.bad_records->end_buffer(range.number);
  }

  bool adopt_file(Buffer& buffer) override {
    const Range& range = buffer.range;
    const std::lock_guard lock(adoption_mutex_);
    auto found = std::ranges::find_if(
        adopted_, [&](const Adopted& one) { return one.file == range.file && one.stamp == range.stamp; });
    if (found == adopted_.end()) {
      // Ranges come roughly in order, so the oldest file is the one that is done with.
      constexpr std::size_t most_kept = 8;
      if (adopted_.size() == most_kept)
        adopted_.pop_back();
      adopted_.push_front({range.file, range.stamp, open_again(range)});
      found = adopted_.begin();
    }
    buffer.text_context = found->loader;
    return found->loader != nullptr;
  }

  std::size_t describe(Origin origin, std::span<char> text) const override {
    return inputs_.describe(origin, text);
  }
  LineFilter* line_filter() const override { return &inputs_.line_filter(); }
  InputPlace locate(Origin origin) const override { return inputs_.locate(origin); }
  std::uint64_t bytes_read() const override { return inputs_.bytes_read(); }
  std::optional<std::uint64_t> total_bytes() const override { return inputs_.total_bytes(); }
  CodecTimes unpacking_times() const override { return inputs_.plain_files().times(); }

private:
  struct Adopted {
    std::uint64_t file;
    std::uint64_t stamp;
    /// Null if it is not the same file here.
    std::shared_ptr<const RangeLoader> loader;
  };

  bool name_whole_file(Buffer& buffer) {
    if (parser_ || file_ == inputs_.size() || inputs_.listed_size(file_) == 0)
      return false;
    buffer.range = {.state = State::named,
                    .is_first = true,
                    .file = file_,
                    .stamp = inputs_.listed_stamp(file_),
                    .end = inputs_.listed_size(file_),
                    .origin = inputs_.origin(file_, 1)};
    buffer.text_context = whole_files_;
    ++file_;
    return true;
  }

  /// A range becomes one buffer whatever it holds, so it is sized for the shortest records. And only its last
  /// record can then be longer than --max-item.
  std::uint64_t range_size(const Split& split, std::size_t bytes) const {
    if (split.stride != 0)
      return std::clamp<std::size_t>(bytes / split.stride, 1, setup_.max_records(bytes)) * split.stride;
    constexpr std::size_t most_growth = 32;
    const std::size_t shrinkage =
        (setup_.item.size + sizeof(Origin) - 1) / (most_growth * split.least_record) + 1;
    return std::max<std::size_t>(std::min(bytes / shrinkage, options_.max_item), 1);
  }

  bool begin_ranges(std::size_t bytes) {
    const std::size_t least = std::min(bytes, least_range);
    std::optional<Split> split = parser_->split(least);
    if (!split || (split->stride == 0 && range_size(*split, bytes) < least) || !has_room_for_a_file())
      return false;
    split_ = std::move(split);
    open_files_.push_back(split_->loader);
    inputs_.count_unread(split_->rest.held);
    next_ = split_->rest.offset;
    end_ = split_->rest.file->size_when_opened();
    parser_.reset();
    return true;
  }

  /// Files are closed here, since a buffer may be cleared under a lock.
  bool has_room_for_a_file() {
    const auto is_unused = [](const auto& loader) { return loader.use_count() == 1; };
    while (!open_files_.empty() && is_unused(open_files_.front()))
      open_files_.pop_front();
    return open_files_.size() < most_open_files_ || std::erase_if(open_files_, is_unused) != 0;
  }

  /// Empties the buffer, and has it start where it must.
  void start_again(Buffer& buffer) const {
    buffer.text.clear();
    buffer.range.first = due_.offset;
    buffer.range.lines = 0;
    buffer.range.ends_file = due_.has_ended;
    buffer.text_origin = buffer.range.origin = due_.origin;
  }

  void accept(Buffer& buffer) {
    Range& range = buffer.range;
    range.state = State::confirmed;
    range.number = confirmed_++;
    buffer.text_origin = range.origin = due_.origin;
    due_ = {range.true_end, range.origin + range.lines, range.ends_file};
    inputs_.count_read(range.true_end - range.first);
  }

  void load_confirmed(Buffer& buffer) const {
    const Range confirmed = buffer.range;
    const std::size_t size = confirmed.true_end - confirmed.first;
    buffer.text.clear();
    loader_of(buffer).read_records(buffer, false);
    buffer.range = confirmed;
    if (buffer.text.size() < size || (buffer.text.size() > size && !confirmed.ends_file)) {
      buffer.text.clear();
      buffer.text_context.reset();
      inputs_.fail(confirmed.origin, "the file changed while it was read");
    }
    buffer.text.set_size(size);
  }

  /// Reads the start of the file as the other Reader did. What it learns does not depend on the cuts.
  std::shared_ptr<const RangeLoader> open_again(const Range& range) {
    if (range.stamp == 0 || inputs_.current_stamp(range.file) != range.stamp)
      return nullptr;
    if (whole_files_)
      return whole_files_;
    try {
      const std::unique_ptr<FileParser> parser = open_(range.file);
      for (Buffer start;; start.clear()) {
        if (const std::optional<Split> split = parser->split(0))
          return split->rest.file->stamp() == range.stamp ? split->loader : nullptr;
        if (!parser->read(start, std::min<std::uint64_t>(range.end - range.begin, least_range)))
          return nullptr;
      }
    } catch (const Failure&) {
      return nullptr;
    }
  }

  InputOptions options_;
  InputList inputs_;
  InputSetup setup_;
  OpenParser open_;
  std::shared_ptr<const RangeLoader> whole_files_;

  // For naming and reading. A file has a parser, and later perhaps a split.
  std::size_t file_ = 0;
  std::size_t reads_ = 0;
  std::unique_ptr<FileParser> parser_;
  std::optional<Split> split_;
  std::uint64_t next_ = 0;
  std::uint64_t end_ = 0;
  std::deque<std::shared_ptr<const RangeLoader>> open_files_;
  std::size_t most_open_files_ = most_open_files();

  /// For confirming and settling: where the next record starts.
  struct {
    std::uint64_t offset = 0;
    Origin origin = 0;
    bool has_ended = false;
  } due_;
  std::uint64_t confirmed_ = 0;

  std::mutex adoption_mutex_;
  std::deque<Adopted> adopted_;
};

} // namespace

std::unique_ptr<Reader> make_files_reader(const skc_type& item, const InputOptions& options,
                                          InputList::Unit unit,
                                          const std::function<OpenParser(const InputSetup&)>& prepare) {
  return std::make_unique<FilesReader>(item, options, unit, prepare);
}

} // namespace skc::rt
