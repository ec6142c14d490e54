#pragma once

#include "codecs/codec.h"

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

namespace skc::rt {

/// Threads that pack or unpack beside the workers. One starts only when there is work and none is idle.
/// Clients do their own work when no helper has taken it, so they get by with none.
class Helpers {
public:
  using Lock = std::unique_lock<std::mutex>;

  class Client {
  public:
    virtual ~Client() = default;
    /// Does one piece of work, for which it lets go of the lock. False if it has none.
    virtual bool work(Lock& lock) noexcept = 0;
  };

  /// With one thread, the callers do everything.
  explicit Helpers(unsigned threads) : most_(threads > 1 ? threads : 0) {}
  ~Helpers();

  /// It guards the clients' state too. The members below need it.
  Lock lock() { return Lock(mutex_); }
  /// Earlier clients are served first.
  void add(Client& client) { clients_.push_back(&client); }
  void remove(Client& client) { std::erase(clients_, &client); }
  void wake_one();
  bool has_any() const { return !threads_.empty(); }

  /// Runs `work` without the lock, and counts its time. It gives whether only one thread could have done it.
  template <typename Work>
  void run_unlocked(Lock& lock, Work work) {
    lock.unlock();
    const double start = thread_seconds();
    const bool is_serial = work();
    const double seconds = thread_seconds() - start;
    lock.lock();
    count(seconds, is_serial);
  }
  const CodecTimes& times() const { return times_; }

private:
  static double thread_seconds();
  void count(double seconds, bool is_serial);
  void serve();

  std::size_t most_;
  std::mutex mutex_;
  std::condition_variable has_work_;
  std::vector<Client*> clients_;
  std::vector<std::thread> threads_;
  /// Those that sleep, and how many of them have been called.
  unsigned idle_ = 0;
  unsigned called_ = 0;
  bool is_ending_ = false;
  CodecTimes times_;
};

} // namespace skc::rt
