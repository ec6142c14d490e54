#pragma once

#include "engine/engine.h"

#include <skc/stage.h>

#include <deque>
#include <functional>

namespace toy {

using Item = std::uint64_t;
using Emit = std::function<void(Item)>;
/// The first stage of a program is its source, and is called once.
using Body = std::function<void(Item, const Emit&)>;

inline constexpr skc_type item_type{
    SKC_STRUCTURE, "item", sizeof(Item), alignof(Item), false,   false,  false,
    nullptr,       0,      nullptr,      nullptr,       nullptr, nullptr};

/// A program of a kernel for each stage, written by hand as the back end would write it. One exists at a
/// time.
class Program : public skc::rt::Outlet {
public:
  Program() { current = this; }
  ~Program() override { current = nullptr; }

  skc::rt::Network seq(Body body) {
    const std::size_t index = bodies_.size();
    bodies_.push_back(std::move(body));
    skc_stage& stage = stages_.emplace_back();
    stage.label = stage.fingerprint = "Toy";
    stage.input = index == 0 ? nullptr : &item_type;
    stage.output = &item_type;
    return skc::rt::Network(skc::net::seq(kernels_.emplace_back(skc_kernel{
        run_kernel, index, 1, 1, true, index != 0, false, false, SKC_UNSHARED, false, 0, nullptr, 0})));
  }

  static skc::rt::Network pipe(std::vector<skc::rt::Network> parts) {
    skc::rt::Network network(skc::net::pipe({}));
    network.parts = std::move(parts);
    return network;
  }

  static skc::rt::Network farm(std::vector<skc::rt::Network> parts, unsigned width = 0) {
    skc::rt::Network network(skc::net::farm(width, {}));
    network.parts = std::move(parts);
    return network;
  }

  std::optional<skc::rt::Stop> run(const skc::rt::Network& network, const skc::rt::EngineOptions& options) {
    skc_program program{};
    program.stages = stages_.data();
    program.stage_count = stages_.size();
    output.clear();
    skc::rt::Engine engine(program, network, options, nullptr, *this);
    auto stop = engine.run();
    if (!stop)
      measurements = engine.measurements();
    return stop;
  }

  /// What the stages compute one item at a time.
  std::vector<Item> sequential_output() const {
    std::vector<Item> items;
    const std::function<void(std::size_t, Item)> push = [&](std::size_t stage, Item item) {
      if (stage == bodies_.size())
        items.push_back(item);
      else
        bodies_[stage](item, [&](Item made) { push(stage + 1, made); });
    };
    push(0, 0);
    return items;
  }

  void deliver(skc::rt::ItemSpan items) override {
    const auto* first = reinterpret_cast<const Item*>(items.items);
    output.insert(output.end(), first, first + items.count);
    if (on_delivery)
      on_delivery();
  }

  std::vector<Item> output;
  skc::rt::Measurements measurements;
  std::function<void()> on_delivery;

private:
  static void run_kernel(skc_run* run) {
    const Body& body = current->bodies_[run->stage];
    const Emit emit = [run](Item item) {
      run->origin += run->in == nullptr ? 1 : 0;
      static_cast<Item*>(run->out)[run->count] = item;
      run->out_origins[run->count] = run->origin;
      __atomic_store_n(&run->count, run->count + 1, __ATOMIC_RELEASE);
      if (run->count >= run->room)
        skc_flush(run);
    };
    if (run->in == nullptr)
      body(0, emit);
    for (std::size_t i = 0; i < run->in_count; ++i) {
      __atomic_store_n(&run->next, i + 1, __ATOMIC_RELAXED);
      __atomic_signal_fence(__ATOMIC_SEQ_CST);
      if (i >= __atomic_load_n(&run->limit, __ATOMIC_RELAXED) && !skc_may_continue(run, i))
        return;
      run->origin = run->in_origins[i];
      body(static_cast<const Item*>(run->in)[i], emit);
    }
  }

  static inline Program* current = nullptr;
  std::vector<Body> bodies_;
  std::vector<skc_stage> stages_;
  std::deque<skc_kernel> kernels_;
};

} // namespace toy
