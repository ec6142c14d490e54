#include "formats/bad_records.h"

#include "formats/codecs.h"
#include "formats/plain_file.h"
#include "memory/unaligned.h"

#include <cerrno>
#include <fcntl.h>
#include <unistd.h>
#include <utility>

namespace skc::rt {
namespace {

constexpr std::size_t most_held_in_memory = std::size_t{1} << 20;

struct BadRecord {
  skc_array file;
  std::uint64_t line;
  skc_array error;
  skc_array text;
};

struct LineHead {
  Origin origin;
  std::size_t size;
};

const skc_type& bad_record_type() {
  const auto plain = [](skc_kind kind, std::size_t size, const skc_type* element) {
    skc_type type{};
    type.kind = kind;
    type.spelling = "";
    type.size = size;
    type.element = element;
    return type;
  };
  static const skc_type character = plain(SKC_CHARACTER, 1, nullptr);
  static const skc_type text = plain(SKC_SEQUENCE, sizeof(skc_array), &character);
  static const skc_type number = plain(SKC_UNSIGNED, sizeof(std::uint64_t), nullptr);
  static const skc_field fields[] = {{"file", &text, offsetof(BadRecord, file), 0, 0},
                                     {"line", &number, offsetof(BadRecord, line), 0, 0},
                                     {"error", &text, offsetof(BadRecord, error), 0, 0},
                                     {"text", &text, offsetof(BadRecord, text), 0, 0}};
  static const skc_type record = [&] {
    skc_type type = plain(SKC_STRUCTURE, sizeof(BadRecord), nullptr);
    type.fields = fields;
    type.count = std::size(fields);
    return type;
  }();
  return record;
}

std::string temporary_folder() {
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != '\0' ? folder : "/tmp";
}

[[noreturn]] void fail_to_spill() {
  const std::string cause = std::strerror(errno);
  throw Failure("cannot keep the bad records in " + temporary_folder() + " until the run ends: " + cause +
                "; set TMPDIR to another folder");
}

std::FILE* open_nameless_file() {
  std::string path = temporary_folder() + "/skc-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  std::FILE* const file = descriptor < 0 || unlink(path.c_str()) != 0 ? nullptr : fdopen(descriptor, "w+");
  // A child that a stage forks would write stdio's buffer again.
  if (file == nullptr || std::setvbuf(file, nullptr, _IONBF, 0) != 0)
    fail_to_spill();
  return file;
}

} // namespace

BadRecords::BadRecords(Writer write) : write_(std::move(write)), encoder_(jsonl_output(bad_record_type())) {}

void BadRecords::add(std::uint64_t buffer, Origin origin, std::string_view file, std::string_view cause,
                     std::string_view text) {
  // The encoder may look past the end of a text.
  Bytes texts;
  texts.room_for(file.size() + cause.size() + text.size());
  const auto kept = [&](std::string_view part) {
    texts.append(part);
    return skc_array{texts.data() + texts.size() - part.size(), part.size(), 0};
  };
  const BadRecord record{kept(file), line_of(origin), kept(cause), kept(text)};
  Bytes line;
  line.extend(sizeof(LineHead));
  encoder_->encode({reinterpret_cast<const char*>(&record), nullptr, 1}, line);
  store(line.data(), LineHead{origin, line.size() - sizeof(LineHead)});
  const std::lock_guard lock(mutex_);
  waiting_[buffer].lines.append(line.view());
}

void BadRecords::end_buffer(std::uint64_t buffer) {
  const std::lock_guard lock(mutex_);
  waiting_[buffer].is_whole = true;
  for (auto first = waiting_.begin();
       !is_closed_ && first != waiting_.end() && first->first == next_buffer_ && first->second.is_whole;
       first = waiting_.erase(first), ++next_buffer_) {
    if (is_prompt_)
      write_before(UINT64_MAX, first->second.lines);
    else
      hold(first->second.lines);
  }
}

std::uint64_t BadRecords::close(Origin end) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(is_closed_, true))
    return written_;
  if (spilled_)
    write_spilled(end);
  write_before(end, held_);
  for (const auto& [buffer, part] : waiting_)
    write_before(end, part.lines);
  return written_;
}

void BadRecords::hold(std::string_view lines) {
  held_ += lines;
  if (held_.size() < most_held_in_memory)
    return;
  if (!spilled_)
    spilled_.reset(open_nameless_file());
  if (std::fwrite(held_.data(), 1, held_.size(), spilled_.get()) != held_.size())
    fail_to_spill();
  held_.clear();
}

/// Gives the size of the whole lines at the start of `lines`.
std::size_t BadRecords::write_before(Origin end, std::string_view lines) {
  std::string text;
  std::size_t at = 0;
  while (lines.size() - at >= sizeof(LineHead)) {
    const auto head = load<LineHead>(lines.data() + at);
    if (head.size > lines.size() - at - sizeof head)
      break;
    if (head.origin < end) {
      text += lines.substr(at + sizeof head, head.size);
      ++written_;
    }
    at += sizeof head + head.size;
  }
  if (!text.empty())
    write_(text);
  return at;
}

void BadRecords::write_spilled(Origin end) {
  if (std::fseek(spilled_.get(), 0, SEEK_SET) != 0)
    fail_to_spill();
  for (std::string lines; std::feof(spilled_.get()) == 0; lines.erase(0, write_before(end, lines))) {
    const std::size_t left = lines.size();
    lines.resize(left + most_held_in_memory);
    lines.resize(left + std::fread(lines.data() + left, 1, most_held_in_memory, spilled_.get()));
    if (std::ferror(spilled_.get()) != 0)
      fail_to_spill();
  }
}

void InputSetup::reject(const Buffer& buffer, Origin origin, std::string_view cause,
                        std::string_view text) const {
  if (options.bad_records == nullptr) {
    std::string message(cause);
    message += options.has_flags ? "; --bad-records FILE skips such records" : "";
    // A checksum comes only after the bytes that it covers.
    message +=
        inputs.plain_files().was_packed(inputs.file_at(origin))
            ? ". Damage to a compressed file can cause this too, which 'gzip -t' or its like would show"
            : "";
    inputs.fail(origin, message);
  }
  options.bad_records->add(buffer.range.number, origin, inputs.path(inputs.file_at(origin)), cause, text);
}

} // namespace skc::rt
