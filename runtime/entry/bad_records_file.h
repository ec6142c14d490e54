#pragma once

#include "formats/bad_records.h"
#include "process/side_file.h"

namespace skc::rt {

/// The file of --bad-records. Its members throw Failure.
class BadRecordsFile {
public:
  BadRecordsFile(const std::string& path, unsigned codec_threads)
      : path_(path), file_(path, codec_threads), records_([this](std::string_view lines) {
          file_.write(lines);
          file_.flush();
        }) {}

  BadRecords& records() { return records_; }
  /// For a live stream, in which no stage can stop. A file that waits for its name gains nothing by it.
  void write_promptly() {
    if (!file_.is_staged())
      records_.write_promptly();
  }

  /// `end` is the item at which a stage ended the input, or zero.
  void seal(Origin end) {
    count_ = records_.close(end != 0 ? end : UINT64_MAX);
    file_.seal();
  }
  void commit() { file_.commit(); }
  /// A device or a FIFO gets what it is owed.
  void abandon() noexcept {
    try {
      if (!file_.is_staged())
        records_.close(UINT64_MAX);
    } catch (const std::exception&) {
      // The first failure is the one to report.
      count_ = 0;
    }
    file_.abandon();
  }

  /// Empty if there were none.
  std::string closing_note() const {
    return count_ == 0   ? ""
           : count_ == 1 ? "1 bad record was skipped, and is in " + path_
                         : std::to_string(count_) + " bad records were skipped, and are in " + path_;
  }

private:
  std::string path_;
  SideFile file_;
  BadRecords records_;
  std::uint64_t count_ = 0;
};

} // namespace skc::rt
