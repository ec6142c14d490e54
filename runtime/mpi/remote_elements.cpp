#include "mpi/remote_elements.h"

#include "engine/engine.h"
#include "mpi/known_places.h"

namespace skc::rt::mpi {

class RemoteElements::StandIn final : public FarWorker {
public:
  StandIn(RemoteElements& all, int its_rank) : rank(its_rank), all_(all), number_(all.stand_ins_.size()) {}
  StandIn(const StandIn&) = delete;
  StandIn& operator=(const StandIn&) = delete;
  ~StandIn() override { thread_.join(); }

  /// Under the lock. False if its thread cannot be started.
  bool assign(Fork& fork, std::shared_ptr<Ports> ports) {
    if (!has_thread_)
      has_thread_ = thread_.start(stack_bytes_for(fork.item().brackets.program), [this] { serve(); }) == 0;
    if (!has_thread_)
      return false;
    fork_ = &fork;
    ports_ = std::move(ports);
    fork.note_far_helpers(1);
    changed.notify_one();
    return true;
  }

  Ending take(Piece& piece, const std::function<bool()>& is_wanted) override {
    constexpr std::chrono::milliseconds between_questions{10};
    const BracketItem item = fork_->item();
    send(piece, item);
    std::unique_lock lock(all_.mutex_);
    for (bool is_cancelled = false;
         !changed.wait_for(lock, between_questions, [&] { return results || all_.is_stopped_; });) {
      lock.unlock();
      if (!is_cancelled && !(is_wanted() && item.call.host->is_wanted())) {
        is_cancelled = true;
        all_.post(MessageWriter(rank, Subject::cancel_elements).put(number_).finish());
      }
      lock.lock();
    }
    const std::optional<Message> message = std::exchange(results, std::nullopt);
    lock.unlock();
    if (!message)
      return {true, {}, {}};
    MessageReader reader(*message);
    reader.take<std::uint64_t>();
    const auto stretch = reader.take<Stretch>();
    item.brackets.add_time(stretch.seconds, stretch.cpu_seconds);
    all_.ranks_[rank].elements += piece.end - piece.first;
    return take_piece(reader, piece, item);
  }

  const int rank;
  // The lock guards these.
  std::condition_variable changed;
  std::optional<Message> results;

private:
  void serve() {
    const SignalStack signal_stack;
    std::unique_lock lock(all_.mutex_);
    for (;;) {
      changed.wait(lock, [&] { return fork_ != nullptr || all_.is_stopped_; });
      if (fork_ == nullptr)
        return;
      lock.unlock();
      fork_->help_from_afar(*this, thread_.scratch);
      ports_.reset();
      lock.lock();
      --all_.ranks_[rank].busy;
      std::exchange(fork_, nullptr)->note_far_helpers(-1);
    }
  }

  void send(const Piece& piece, const BracketItem& item) {
    const skc_type& type = *item.bracket().item;
    const bool has_index = item.bracket().has_index;
    if (has_index)
      all_.send_ports(rank, item, *ports_);
    const std::size_t skipped = has_index ? 0 : piece.first;
    MessageWriter writer(rank, Subject::elements);
    writer.put(ElementsHead{number_, item.brackets.kernel.first_stage, item.number, piece.first - skipped,
                            piece.end - skipped, item.origin});
    std::array<char, 512> place;
    writer.put_text({place.data(), describe_origin(item.call.reader, item.origin, place)});
    put_places(writer, item.call.reader, {&item.origin, 1});
    if (!has_index) {
      Bytes part;
      part.append({static_cast<const char*>(item.item), type.size});
      for (const skc_field& port : std::span(type.fields, type.count)) {
        auto& array = *reinterpret_cast<skc_array*>(part.data() + port.offset);
        array = {static_cast<char*>(array.data) + skipped * port.type->element->size, piece.end - skipped, 0};
      }
      writer.put_items({part.data(), &item.origin, 1}, &type);
    }
    all_.post(writer.finish());
  }

  RemoteElements& all_;
  const std::uint64_t number_;
  Worker thread_{0, nullptr};
  bool has_thread_ = false;
  Fork* fork_ = nullptr;
  std::shared_ptr<Ports> ports_;
};

RemoteElements::RemoteElements(Link& link, std::span<const unsigned> workers)
    : link_(link), ranks_(workers.size()) {
  for (std::size_t rank = 1; rank < workers.size(); ++rank)
    for (unsigned worker = 0; worker < workers[rank]; ++worker)
      stand_ins_.push_back(std::make_unique<StandIn>(*this, static_cast<int>(rank)));
}

RemoteElements::~RemoteElements() {
  stop();
}

void RemoteElements::join(Fork& fork) {
  const auto ports = std::make_shared<Ports>();
  const std::lock_guard lock(mutex_);
  int joining = 0;
  for (const auto& stand_in : stand_ins_) {
    Rank& rank = ranks_[stand_in->rank];
    joining = rank.busy == 0 && !is_stopped_ ? stand_in->rank : joining;
    if (stand_in->rank == joining && stand_in->assign(fork, ports))
      ++rank.busy;
  }
}

void RemoteElements::send_ports(int rank, const BracketItem& item, Ports& ports) {
  std::call_once(ports.are_written, [&] {
    constexpr Origin none = 0;
    const skc_type& type = *item.bracket().item;
    for (std::size_t index = 0; index < type.count; ++index) {
      const PortHead head{item.brackets.kernel.first_stage, item.number, index};
      const char* const value = static_cast<const char*>(item.item) + type.fields[index].offset;
      Port port = MessageWriter(0, Subject::shared_port)
                      .put(head)
                      .put_items({value, &none, 1}, type.fields[index].type)
                      .finish()
                      .bytes;
      std::unique_lock lock(mutex_);
      const Port latest = latest_ports_[head];
      lock.unlock();
      if (latest != nullptr && latest->view() == port->view())
        port = latest;
      lock.lock();
      ports.messages.emplace_back(head, latest_ports_[head] = port);
    }
  });
  const std::lock_guard lock(ranks_[rank].sending);
  for (const auto& [head, port] : ports.messages) {
    if (std::exchange(ranks_[rank].ports[head], port) == port)
      continue;
    Message message{rank};
    message.bytes->append(port->view());
    post(std::move(message));
  }
}

void RemoteElements::post(Message message) {
  bytes_moved_ += message.bytes->size();
  link_.post(std::move(message));
}

void RemoteElements::take_results(Message message) {
  StandIn& stand_in = *stand_ins_[MessageReader(message).take<std::uint64_t>()];
  const std::lock_guard lock(mutex_);
  stand_in.results = std::move(message);
  stand_in.changed.notify_one();
}

void RemoteElements::stop() {
  const std::lock_guard lock(mutex_);
  is_stopped_ = true;
  for (const auto& stand_in : stand_ins_)
    stand_in->changed.notify_one();
}

void RemoteElements::add_to(Measurements& measurements) const {
  measurements.bytes_between_ranks += bytes_moved_;
  for (std::size_t rank = 1; rank < ranks_.size(); ++rank)
    measurements.ranks[rank].items += ranks_[rank].elements;
}

} // namespace skc::rt::mpi
