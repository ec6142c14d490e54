#include "scheduler/ready_queues.h"

#include "scheduler/stream_order.h"

#include <algorithm>

namespace skc::rt {

ReadyQueues::ReadyQueues(const Steps& steps, const std::vector<Crews>& crews)
    : steps_(steps), queues_(steps.size()) {
  for (std::size_t index = 0; index < steps.size(); ++index) {
    const Step& step = *steps[index];
    queues_[index].free_channels.fill(IndexQueue(step.channels));
    for (unsigned channel = 0; channel < step.channels; ++channel) {
      Queue& queue = queues_[index].channels.emplace_back();
      queue.step = index;
      queue.channel = channel;
      queue.held_senders = IndexQueue(step.channels > 1 ? width_of(index - 1) / step.channels : 0);
      for (const std::size_t side : {0, 1}) {
        const unsigned count = (side == 0 ? step.width : step.remote_width) / step.channels;
        if (count == 0)
          continue;
        Crew* const crew = crews[index][side];
        queue.posts[side] = &posts_.emplace_back(queue, *crew, side * step.width + channel * count, count);
        for (unsigned replica = 0; replica < count; ++replica)
          set_free(*queue.posts[side], replica, true);
        if (std::ranges::find(crews_, crew) == crews_.end())
          crews_.push_back(crew);
      }
    }
  }
}

void ReadyQueues::add(Batch& batch) {
  const Step& step = *steps_[batch.step];
  if (batch.job && batch.job->has_own_replica())
    batch.channel = batch.job->replica / (width_of(batch.step) / step.channels);
  // A replica may have been sent many items that turn out slow. An idle one can share them.
  else if (step.channels > 1 && (batch.size() > 1 || batch.is_remainder))
    batch.channel = idle_channel(batch).value_or(batch.channel);
  Queue& queue = *(batch.queue = &queues_[batch.step].channels[batch.channel]);
  queue.batches.push(batch);
  ++queue.size;
  if (queue.batches.top() == &batch)
    review(queue);
  review_demand(queue);
}

void ReadyQueues::remove(Batch& batch) {
  Queue& queue = *std::exchange(batch.queue, nullptr);
  queue.batches.remove(batch);
  --queue.size;
  review(queue);
  review_demand(queue);
  if (!queue.held_senders.empty() && !is_full(queue))
    free_held_senders(queue);
}

void ReadyQueues::note_turn(const Batch& batch) {
  if (batch.queue != nullptr && batch.queue->batches.top() == &batch)
    review(*batch.queue);
}

void ReadyQueues::share_out(Batch& batch) {
  if (const auto channel = steps_[batch.step]->channels > 1 ? idle_channel(batch) : std::nullopt) {
    remove(batch);
    batch.channel = *channel;
    add(batch);
  }
}

void ReadyQueues::unblock(Batch& first) {
  if (first.step + 1 < steps_.size())
    for (Queue& queue : queues_[first.step + 1].channels)
      free_held_senders(queue);
  share_out(first);
}

/// Nothing if the batch's own channel has a free replica.
std::optional<unsigned> ReadyQueues::idle_channel(const Batch& batch) const {
  for (const IndexQueue& channels : queues_[batch.step].free_channels)
    if (!channels.empty())
      return channels.contains(batch.channel) ? std::nullopt : std::optional(channels.oldest());
  return std::nullopt;
}

Post* ReadyQueues::next() const {
  Post* best = nullptr;
  Crew::Will best_will = Crew::Will::none;
  for (const Crew* crew : crews_) {
    Post* const post = crew->open_posts.top();
    const Crew::Will will = post != nullptr ? crew->will_take(*post->offer) : Crew::Will::none;
    if (will != Crew::Will::none &&
        (best == nullptr ||
         (post->offer == best->offer ? will > best_will : precedes(*post->offer, *best->offer)))) {
      best = post;
      best_will = will;
    }
  }
  return best;
}

void ReadyQueues::engage(Post& post, const Batch& batch, Task& task) {
  const auto [worker, replica] = post.crew.take(post, batch);
  task.post = &post;
  task.worker = worker;
  task.replica = post.first_replica + replica;
  if (!post.crew.brings_replicas())
    set_free(post, replica, false);
}

void ReadyQueues::vacate(const Batch& batch) {
  Post& post = *batch.task.post;
  const std::size_t next = batch.step + 1;
  if (next < steps_.size() && steps_[next]->channels > 1) {
    if (Queue& queue = queues_[next].channels[channel_after(batch)]; is_full(queue))
      return queue.held_senders.set(batch.task.replica % (width_of(batch.step) / steps_[next]->channels),
                                    true);
  }
  set_free(post, batch.task.replica - post.first_replica, true);
}

unsigned ReadyQueues::channel_after(const Batch& batch) const {
  const unsigned channels = steps_[batch.step + 1]->channels;
  return channels == 1 ? 0 : batch.task.replica / (width_of(batch.step) / channels);
}

bool ReadyQueues::has_idle_worker() const {
  return std::ranges::any_of(crews_, &Crew::has_idle_worker);
}

/// With less than a place for each sender, a farm's workers would all wait, and then all start, together.
bool ReadyQueues::is_full(const Queue& queue) const {
  return queue.size >=
         std::max(width_of(queue.step - 1), width_of(queue.step)) / steps_[queue.step]->channels;
}

void ReadyQueues::free_held_senders(Queue& queue) {
  while (!queue.held_senders.empty()) {
    const std::size_t step = queue.step - 1;
    const unsigned replica = queue.channel * (width_of(step) / steps_[queue.step]->channels) +
                             queue.held_senders.take(queue.held_senders.oldest());
    const Queue& source = queues_[step].channels[replica / (width_of(step) / steps_[step]->channels)];
    Post& post = *source.posts[replica < steps_[step]->width ? 0 : 1];
    set_free(post, replica - post.first_replica, true);
  }
}

void ReadyQueues::set_free(Post& post, unsigned replica, bool is_free) {
  if (post.free.contains(replica) == is_free)
    return;
  StepQueues& step = queues_[post.queue.step];
  const std::size_t side = side_of(post);
  IndexQueue& channels = step.free_channels[side];
  post.free.set(replica, is_free);
  channels.set(post.queue.channel, !post.free.empty());
  step.free_replicas[side] += is_free ? 1 : -1;
  review(post);
  // The replica that has just become the last free one, or ceased to be, may be in another channel.
  if (step.free_replicas[side] == (is_free ? 2 : 1))
    review(*step.channels[channels.oldest()].posts[side]);
}

void ReadyQueues::review(const Queue& queue) {
  for (Post* post : queue.posts)
    if (post != nullptr)
      review(*post);
}

void ReadyQueues::review_demand(const Queue& queue) {
  if (queue.step != 0 && steps_[queue.step - 1]->makes_on_demand)
    review(queues_[queue.step - 1].channels.front());
}

bool ReadyQueues::fits(const Batch& batch, const Post& post) const {
  if (steps_[batch.step]->makes_on_demand && queues_[batch.step + 1].channels.front().size != 0)
    return false;
  if (batch.job && batch.job->has_own_replica()) {
    const unsigned replica = batch.job->replica - post.first_replica;
    return replica < post.replicas && post.free.contains(replica);
  }
  const Step& step = *steps_[batch.step];
  if (step.awaits_earlier_batches && !StreamOrder::have_earlier_reached(batch, batch.step))
    return false;
  const bool has_turn = StreamOrder::has_turn(batch);
  if (post.free.empty() || (batch.job && side_of(post) != 0) || (step.starts_in_order && !has_turn))
    return false;
  if (queues_[batch.step].free_replicas[side_of(post)] > 1)
    return true;
  return step.reorders ? batch.note != nullptr && StreamOrder::is_foremost(batch)
                       : has_turn || step.ignores_order;
}

void ReadyQueues::review(Post& post) {
  Batch* batch = post.queue.batches.top();
  if (batch != nullptr && !fits(*batch, post))
    batch = nullptr;
  if (batch == post.offer)
    return;
  if (post.offer != nullptr)
    post.crew.open_posts.remove(post);
  post.offer = batch;
  if (batch != nullptr)
    post.crew.open_posts.push(post);
}

} // namespace skc::rt
