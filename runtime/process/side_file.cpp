#include "process/side_file.h"

#include "failure.h"

#include <cerrno>
#include <vector>

namespace skc::rt {
namespace {

/// A FIFO with no reader and a limit on a file's size are then errors, whatever the process does on signals.
int write_without_signals(int descriptor, std::string_view bytes) {
  sigset_t raised;
  sigset_t previous;
  sigemptyset(&raised);
  sigaddset(&raised, SIGPIPE);
  sigaddset(&raised, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &raised, &previous);
  const int error = write_fully(descriptor, bytes);
  if (const timespec at_once{}; error == EPIPE || error == EFBIG)
    sigtimedwait(&raised, nullptr, &at_once);
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  return error;
}

std::string describe_output(const NamedOutput& output) {
  return output.path ? output.what + " ('" + *output.path + "')" : output.what;
}

std::string& folder_of_side_files() {
  static std::string folder;
  return folder;
}

std::string place_for(const std::string& path) {
  constexpr std::size_t longest_name = 200;
  static int count = 0;
  if (folder_of_side_files().empty() || path == "/dev/null")
    return path;
  return folder_of_side_files() + "/" + std::to_string(++count) + "-" +
         path.substr(path.rfind('/') + 1, longest_name);
}

} // namespace

void SideFile::divert_all_to(const std::string& folder) {
  folder_of_side_files() = folder;
}

std::optional<Codec> compression_of_side_file(std::string_view path) {
  const std::optional<Codec> codec = codec_of_path(path);
  return codec == Codec::gzip || codec == Codec::zstd ? codec : std::nullopt;
}

SideFile::SideFile(const std::string& path, unsigned codec_threads) : path_(path), file_(place_for(path)) {
  if (const std::optional<Codec> codec = compression_of_side_file(path))
    packer_.emplace(*codec, codec_threads, [this](std::string_view bytes) { write_now(bytes); });
}

void SideFile::write(std::string_view text) {
  // Beyond these, a system call costs less than the copy that would save it.
  constexpr std::size_t longest_held_text = 16 << 10;
  constexpr std::size_t most_held = 64 << 10;
  const std::lock_guard lock(mutex_);
  if (is_closed_)
    return;
  if (packer_)
    return packer_->write(text);
  const bool is_short = text.size() <= longest_held_text;
  if (is_short)
    held_.append(text);
  if (!is_short || held_.size() >= most_held)
    write_held();
  if (!is_short)
    write_now(text);
}

void SideFile::flush() {
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock && !file_.is_staged())
    write_held();
}

void SideFile::write_held() {
  const std::string_view text = held_.view();
  held_.clear();
  write_now(text);
}

void SideFile::write_now(std::string_view bytes) const {
  if (const int error = bytes.empty() ? 0 : write_without_signals(file_.descriptor(), bytes))
    fail_to_write(path_, error);
}

void SideFile::seal() {
  const std::lock_guard lock(mutex_);
  is_closed_ = true;
  write_held();
  if (packer_)
    packer_->finish();
  file_.seal();
}

void SideFile::abandon() noexcept {
  file_.abandon();
  // A thread that has run past the failure may be blocked in a write.
  const std::unique_lock lock(mutex_, std::chrono::system_clock::now() + std::chrono::milliseconds(100));
  if (!lock || std::exchange(is_closed_, true) || file_.is_staged())
    return;
  try {
    write_held();
    if (packer_)
      packer_->finish();
  } catch (const std::exception&) {
    // The first failure is the one to report.
    return;
  }
}

void refuse_same_files(std::span<const NamedOutput> side_files, std::span<const NamedOutput> others) {
  if (side_files.empty())
    return;
  std::vector<NamedOutput> outputs(others.begin(), others.end());
  outputs.insert(outputs.end(), side_files.begin(), side_files.end());
  const std::optional<FileIdentity> nowhere = identity_of("/dev/null");
  std::vector<std::optional<FileIdentity>> identities;
  for (const NamedOutput& output : outputs) {
    const auto identity = output.path ? identity_of(*output.path) : identity_of(STDOUT_FILENO);
    const auto same = std::ranges::find(identities, identity);
    if (identity && identity != nowhere && same != identities.end() && identities.size() >= others.size())
      throw UsageError(describe_output(output) + " and " +
                       describe_output(outputs[same - identities.begin()]) +
                       " are the same file; give each a file of its own");
    identities.push_back(identity);
  }
}

} // namespace skc::rt
