#include "codecs/packer.h"

#include "codecs/block_encoder.h"
#include "codecs/helpers.h"

#include <algorithm>
#include <deque>
#include <utility>

namespace skc::rt {

class Packer::Blocks final : Helpers::Client {
public:
  Blocks(Codec codec, unsigned threads, Sink sink)
      : sink_(std::move(sink)), codec_(codec), most_queued_(threads > 1 ? 2 * threads : 0),
        filling_(std::make_unique<Block>()), helpers_(threads) {
    encoders_.push_back(make_encoder());
    block_size_ = encoders_.front()->block_size();
    helpers_.add(*this);
  }

  void write(std::string_view plain) {
    while (!plain.empty()) {
      const std::string_view part = plain.substr(0, block_size_ - filling_->plain.size());
      filling_->plain.append(part);
      plain.remove_prefix(part.size());
      if (filling_->plain.size() == block_size_) {
        Helpers::Lock lock = helpers_.lock();
        queue_block();
        helpers_.wake_one();
        wait_for(most_queued_, lock);
      }
    }
  }

  void finish() {
    Helpers::Lock lock = helpers_.lock();
    // A file of no bytes is no valid stream.
    if (filling_->plain.size() != 0 || !has_any_)
      queue_block();
    wait_for(0, lock);
  }

  CodecTimes times() {
    const Helpers::Lock lock = helpers_.lock();
    return helpers_.times();
  }

private:
  struct Block {
    enum class State { waiting, packing, packed, writing };
    State state = State::waiting;
    Bytes plain;
    Bytes packed;
  };

  std::unique_ptr<BlockEncoder> make_encoder() const {
    return codec_ == Codec::gzip ? make_gzip_encoder() : make_zstd_encoder();
  }

  void queue_block() {
    if (spare_.empty())
      spare_.push_back(std::make_unique<Block>());
    queue_.push_back(std::exchange(filling_, std::move(spare_.back())));
    spare_.pop_back();
    has_any_ = true;
  }

  void wait_for(std::size_t queued, Helpers::Lock& lock) {
    while (!failure_ && queue_.size() > queued)
      if ((helpers_.has_any() && queued != 0) || !work(lock))
        has_moved_.wait(lock);
    if (failure_)
      std::rethrow_exception(failure_);
  }

  bool work(Helpers::Lock& lock) noexcept override {
    if (failure_ || queue_.empty())
      return false;
    const auto next = std::ranges::find(queue_, Block::State::waiting, &Block::state);
    try {
      if (queue_.front()->state == Block::State::packed)
        write_first(lock);
      else if (next != queue_.end())
        pack(**next, lock);
      else
        return false;
    } catch (...) {
      if (!lock)
        lock.lock();
      failure_ = std::current_exception();
    }
    has_moved_.notify_one();
    return true;
  }

  void pack(Block& block, Helpers::Lock& lock) {
    if (encoders_.empty())
      encoders_.push_back(make_encoder());
    std::unique_ptr<BlockEncoder> encoder = std::move(encoders_.back());
    encoders_.pop_back();
    block.state = Block::State::packing;
    helpers_.run_unlocked(lock, [&] {
      encoder->encode(block.plain.view(), block.packed);
      return false;
    });
    block.state = Block::State::packed;
    encoders_.push_back(std::move(encoder));
  }

  void write_first(Helpers::Lock& lock) {
    Block& block = *queue_.front();
    block.state = Block::State::writing;
    helpers_.run_unlocked(lock, [&] {
      sink_(block.packed.view());
      return true;
    });
    block.state = Block::State::waiting;
    block.plain.clear();
    block.packed.clear();
    spare_.push_back(std::move(queue_.front()));
    queue_.pop_front();
  }

  Sink sink_;
  Codec codec_;
  std::size_t block_size_ = 0;
  std::size_t most_queued_;
  bool has_any_ = false;
  std::unique_ptr<Block> filling_;
  std::deque<std::unique_ptr<Block>> queue_;
  std::vector<std::unique_ptr<Block>> spare_;
  std::vector<std::unique_ptr<BlockEncoder>> encoders_;
  std::exception_ptr failure_;
  std::condition_variable has_moved_;
  /// Last, so that its threads end first.
  Helpers helpers_;
};

Packer::Packer(Codec codec, unsigned threads, Sink sink)
    : blocks_(std::make_unique<Blocks>(codec, threads, std::move(sink))) {}

Packer::~Packer() = default;

void Packer::write(std::string_view plain) {
  blocks_->write(plain);
}

void Packer::finish() {
  blocks_->finish();
}

CodecTimes Packer::times() const {
  return blocks_->times();
}

} // namespace skc::rt
