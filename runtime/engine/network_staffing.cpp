// The as-written template: a thread (a station) for each replica of each step. A batch that enters a farm's
// replica stays in it until the farm's end, and every station takes its batches in stream order. The channel
// between two stations of a replica is the batches that wait there; a station starts no batch while that
// channel is full.

#include "engine/staffing.h"

#include <algorithm>
#include <deque>

namespace skc::rt {

/// One replica of a farm, or the whole network. The counts hold for one scan.
struct Scope {
  Scope* parent = nullptr;
  unsigned depth = 0;

  std::uint64_t scan = 0;
  std::size_t batches = 0;
  std::size_t least_progress = SIZE_MAX;
  /// The step of each batch passed so far that waits right here.
  std::vector<std::size_t> waiting;
};

namespace {

Scope* ancestor(Scope* scope, unsigned depth) {
  while (scope->depth > depth)
    scope = scope->parent;
  return scope;
}

class NetworkStaffing final : public Staffing {
public:
  NetworkStaffing(const Steps& steps, const Layout& layout, std::size_t first_kernel_step,
                  unsigned default_width)
      : steps_(steps), default_width_(default_width), posts_(steps.size()) {
    Scope* root = &scopes_.emplace_back();
    std::size_t step = 0;
    while (step < first_kernel_step)
      add_station(step++, root, 0);
    unsigned shared_depth = 0;
    add_stations(layout, root, step, shared_depth);
    while (step < steps.size())
      add_station(step++, root, 0);
  }

  unsigned threads_wanted() const override { return static_cast<unsigned>(stations_.size()); }
  unsigned concurrency() const override { return threads_wanted(); }
  unsigned assured_batches() const override { return std::ranges::max(posts_, {}, &Post::stations).stations; }
  bool make_do_with(unsigned /*threads*/) override { return false; }
  bool is_remote(unsigned worker) const override { return steps_[stations_[worker].step]->width == 0; }

  void rest(Worker& worker) override {
    Station& station = stations_[worker.index];
    station.worker = &worker;
    posts_[station.step].idle.push_back(&station);
  }

  Worker* dismiss() override {
    for (Post& post : posts_)
      if (!post.idle.empty())
        return engage(post, post.idle.begin()).worker;
    return nullptr;
  }

  bool has_idle_worker() const override { return true; }

  void begin_scan(const BatchList& batches) override {
    ++scan_;
    for (const Batch& batch : batches)
      count_in(batch.scope);
  }

  bool is_next_in_order(const Batch& batch) const override {
    return scope_of(batch)->least_progress > progress_of(batch);
  }

  void pass(const Batch& batch) override {
    if (batch.state == Batch::State::waiting)
      scope_of(batch)->waiting.push_back(batch.step);
    for (Scope* scope = scope_of(batch); scope != nullptr; scope = scope->parent)
      scope->least_progress = std::min(scope->least_progress, progress_of(batch));
  }

  std::optional<Placement> place(const Batch& batch, bool in_order, bool /*is_overdue*/) override {
    Post& post = posts_[batch.step];
    Scope* const home = scope_of(batch);
    const auto is_at_home = [&](const Station* station) {
      if (batch.job)
        return station->replica == batch.job->replica;
      return ancestor(station->scope, home->depth) == home && has_room_after(*station);
    };
    auto found = post.idle.end();
    if (in_order || steps_[batch.step]->ignores_order)
      found = std::ranges::find_if(post.idle, is_at_home);
    // A replica may have taken many items that turn out slow. An empty one can share them and upset no order.
    if (found == post.idle.end() && home->depth != 0 && (batch.size() > 1 || batch.is_remainder))
      found = std::ranges::find_if(
          post.idle, [&](const Station* station) { return is_in_empty_branch(*station, home); });
    if (found == post.idle.end())
      return std::nullopt;
    const Placement placement = engage(post, found);
    count_in(placement.scope);
    return placement;
  }

  std::optional<Placement> place_on(Worker& /*helper*/, const Batch& /*batch*/, bool /*in_order*/,
                                    bool /*is_first*/) override {
    return std::nullopt;
  }

  void vacate(const Batch& /*batch*/) override {}

  Scope* scope_after(const Batch& batch) const override {
    return ancestor(batch.scope, posts_[batch.step + 1].shared_depth);
  }

  void excuse(const Worker* /*worker*/) override {}

private:
  struct Station {
    std::size_t step;
    unsigned replica;
    Scope* scope;
    Worker* worker;
  };

  /// All the stations of one step.
  struct Post {
    unsigned stations = 0;
    /// How many farms hold both this step and the one before.
    unsigned shared_depth = 0;
    /// How many stations share each channel that leads here.
    unsigned channel_capacity = 0;
    Scope* first_channel = nullptr;
    /// The one that has waited longest comes first.
    std::vector<Station*> idle;
  };

  void add_station(std::size_t step, Scope* scope, unsigned shared_depth) {
    Post& post = posts_[step];
    if (post.stations == 0) {
      post.shared_depth = shared_depth;
      post.first_channel = ancestor(scope, shared_depth);
    }
    if (ancestor(scope, post.shared_depth) == post.first_channel)
      ++post.channel_capacity;
    stations_.push_back({step, post.stations++, scope, nullptr});
  }

  void add_stations(const Layout& node, Scope* scope, std::size_t& step, unsigned& shared_depth) {
    if (node.kernel != nullptr) {
      add_station(step++, scope, shared_depth);
      shared_depth = scope->depth;
      return;
    }
    const std::size_t first_step = step;
    const unsigned replicas = !node.is_farm ? 1 : node.width != 0 ? node.width : default_width_;
    for (unsigned replica = 0; replica < replicas; ++replica) {
      Scope* inner = scope;
      if (node.is_farm) {
        inner = &scopes_.emplace_back();
        inner->parent = scope;
        inner->depth = scope->depth + 1;
      }
      step = first_step;
      for (const Layout& part : node.parts)
        add_stations(part, inner, step, shared_depth);
    }
    shared_depth = std::min(shared_depth, scope->depth);
  }

  Scope* scope_of(const Batch& batch) const {
    return batch.scope != nullptr ? batch.scope : &scopes_.front();
  }

  void count_in(Scope* innermost) {
    for (Scope* scope = innermost != nullptr ? innermost : &scopes_.front(); scope != nullptr;
         scope = scope->parent) {
      if (scope->scan != scan_) {
        scope->scan = scan_;
        scope->batches = 0;
        scope->least_progress = SIZE_MAX;
        scope->waiting.clear();
      }
      ++scope->batches;
    }
  }

  /// Outside the farms, the scheduler's window is the only bound.
  bool has_room_after(const Station& station) const {
    const std::size_t next = station.step + 1;
    if (next == posts_.size() || posts_[next].shared_depth == 0)
      return true;
    const Scope* channel = ancestor(station.scope, posts_[next].shared_depth);
    // With less than a place for each sender, a farm's workers would all wait, and then all start, together.
    const unsigned receivers = posts_[next].channel_capacity;
    const unsigned senders = posts_[station.step].stations / (posts_[next].stations / receivers);
    return channel->scan != scan_ ||
           std::ranges::count(channel->waiting, next) < std::max(senders, receivers);
  }

  /// Whether the outermost replica that holds the station, but not `home`, holds no batch.
  bool is_in_empty_branch(const Station& station, Scope* home) const {
    Scope* branch = ancestor(station.scope, home->depth);
    if (branch == home)
      return false;
    for (; branch->parent != home->parent; home = home->parent)
      branch = branch->parent;
    return branch->scan != scan_;
  }

  static Placement engage(Post& post, std::vector<Station*>::iterator station) {
    const Placement placement{(*station)->worker, (*station)->replica, (*station)->scope};
    post.idle.erase(station);
    return placement;
  }

  const Steps& steps_;
  unsigned default_width_;
  std::vector<Post> posts_;
  std::deque<Station> stations_;
  mutable std::deque<Scope> scopes_;
  std::uint64_t scan_ = 0;
};

} // namespace

std::unique_ptr<Staffing> make_network_staffing(const Steps& steps, const Layout& layout,
                                                std::size_t first_kernel_step, unsigned default_width) {
  return std::make_unique<NetworkStaffing>(steps, layout, first_kernel_step, default_width);
}

} // namespace skc::rt
