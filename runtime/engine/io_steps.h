#pragma once

#include "engine/outlet.h"
#include "scheduler/step.h"

namespace skc::rt {

/// A step at either end of the stream. A serial one has one replica however many workers there are.
class EndStep : public Step {
public:
  EndStep(std::string title, Output made) : Step(std::move(title), 1, made), is_serial(true) {}
  EndStep(std::string title, unsigned replicas, Output made)
      : Step(std::move(title), replicas, made), is_serial(false) {}

  const bool is_serial;
};

/// Adds the four steps of a Reader, of which loading and parsing run on up to `width` workers.
void add_input_steps(Steps& steps, Reader& reader, unsigned width);

/// Adds formatting on up to `width` workers and then writing; or delivery, if the outlet has no encoder.
void add_output_steps(Steps& steps, Outlet& outlet, const skc_type& item, unsigned width);

} // namespace skc::rt
