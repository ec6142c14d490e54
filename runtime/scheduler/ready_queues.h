#pragma once

#include "scheduler/index_queue.h"
#include "scheduler/step.h"
#include "scheduler/worker.h"

#include <deque>

namespace skc::rt {

class Crew;

/// Some replicas of a step, and the crew whose workers run them. It is *open* while the earliest batch in its
/// queue could have one of them.
struct Post {
  Post(Queue& source, Crew& workers, unsigned first, unsigned count)
      : queue(source), crew(workers), first_replica(first), replicas(count), free(count) {}

  Queue& queue;
  Crew& crew;
  const unsigned first_replica;
  const unsigned replicas;
  /// Counted from `first_replica`.
  IndexQueue free;
  /// While it is open: that earliest batch.
  Batch* offer = nullptr;
  HeapLinks<Post> in_crew;
};

/// The batches that wait for one channel of a step.
struct Queue {
  std::size_t step = 0;
  unsigned channel = 0;
  BatchHeap batches;
  std::size_t size = 0;
  /// For the replicas in this process, and for those in others. Either may be null.
  std::array<Post*, 2> posts{};
  /// The replicas that feed only this queue, counted from the first, and take no batch until it has room.
  IndexQueue held_senders;
};

/// Workers that are alike, and the open posts that they could fill.
class Crew {
public:
  /// Of two crews that could take a batch, the one that is more willing does.
  enum class Will { none, if_nobody_else, usual, eager };
  struct Placement {
    Worker* worker;
    /// Counted from the post's first.
    unsigned replica;
  };

  virtual ~Crew() = default;
  /// Whether each worker has a replica of every step of its own, so that no post can run out of them.
  virtual bool brings_replicas() const { return false; }
  virtual Will will_take(const Batch& batch) const = 0;
  virtual Placement take(const Post& post, const Batch& batch) = 0;
  /// Whether work that was taken from a slow task would find a worker.
  virtual bool has_idle_worker() const = 0;
  virtual void rest(Worker& worker) = 0;

  struct OffersEarlier {
    bool operator()(const Post& first, const Post& second) const {
      return precedes(*first.offer, *second.offer);
    }
  };
  Heap<Post, &Post::in_crew, OffersEarlier> open_posts;
};

/// Finds the earliest batch that could start, without looking at any that could not.
///
/// A step's last free replica goes only to the batch whose turn it is. So a step of width 1 takes its batches
/// in order, and later batches that wait for memory can never shut the stream's first one out.
class ReadyQueues {
public:
  /// For each step: who runs its replicas here, and who runs the others.
  using Crews = std::array<Crew*, 2>;
  ReadyQueues(const Steps& steps, const std::vector<Crews>& crews);

  void add(Batch& batch);
  void remove(Batch& batch);
  /// After a waiting batch has gained or lost its turn.
  void note_turn(const Batch& batch);
  /// Moves a waiting batch whose channel is busy to one that is not.
  void share_out(Batch& batch);
  /// For the stream's first batch, when it has waited for long: the same, and full channels hold nobody back.
  void unblock(Batch& first);

  /// The post with the earliest offer that a crew will take; or null.
  Post* next() const;
  /// Of a step with one channel: its replicas here, or those elsewhere.
  Post& post_of(std::size_t step, bool is_remote) const {
    return *queues_[step].channels.front().posts[is_remote ? 1 : 0];
  }
  /// Gives a task on the batch a replica of the post and a worker, and takes the replica back.
  void engage(Post& post, const Batch& batch, Task& task);
  void vacate(const Batch& batch);

  /// Where the output of the batch's task goes.
  unsigned channel_after(const Batch& batch) const;
  bool has_idle_worker() const;

private:
  struct StepQueues {
    std::deque<Queue> channels;
    /// For each side: how many replicas are free, and in which channels.
    std::array<unsigned, 2> free_replicas{};
    std::array<IndexQueue, 2> free_channels;
  };

  std::size_t side_of(const Post& post) const { return &post == post.queue.posts[0] ? 0 : 1; }
  unsigned width_of(std::size_t step) const { return steps_[step]->width + steps_[step]->remote_width; }
  std::optional<unsigned> idle_channel(const Batch& batch) const;
  bool is_full(const Queue& queue) const;
  void free_held_senders(Queue& queue);
  void set_free(Post& post, unsigned replica, bool is_free);
  bool fits(const Batch& batch, const Post& post) const;
  void review(const Queue& queue);
  void review_demand(const Queue& queue);
  void review(Post& post);

  const Steps& steps_;
  std::vector<StepQueues> queues_;
  std::deque<Post> posts_;
  std::vector<Crew*> crews_;
};

} // namespace skc::rt
