#pragma once

/// What the runtime's own work costs, in seconds. docs/cost-model.md says how each was measured.
namespace skc::constants {

/// Storing an item for the next kernel, or loading it there.
inline constexpr double item_transfer = 1.1e-9;
inline constexpr double byte_transfer = 0.03e-9;
constexpr double transfer_of(double bytes) {
  return item_transfer + bytes * byte_transfer;
}
/// Scheduling one kernel on one batch.
inline constexpr double batch_dispatch = 0.3e-6;
/// The time under the scheduler's lock for one task, where no profile gives it.
inline constexpr double task_locked = 0.25e-6;
/// The tasks of a batch besides its kernels: read, load, confirm and parse; format and write.
inline constexpr double input_tasks = 4;
inline constexpr double output_tasks = 2;
/// Waking the thread at the other end of a channel.
inline constexpr double wake_up = 5e-6;

/// Under MPI. Putting an item into a message, or taking it out, with MPI's own copy.
inline constexpr double item_packing = 5e-9;
inline constexpr double byte_packing = 0.2e-9;
/// The first rank's work to send a batch and take its result.
inline constexpr double batch_exchange = 20e-6;
/// How late, at the least, the two ends of an exchange notice its messages.
inline constexpr double poll_delay = 150e-6;

/// Without a profile: the length taken for a `T[]`, and the cost of reading and writing.
inline constexpr double array_length = 64;
/// The only serial part of reading a regular file.
inline constexpr double range_naming = 1e-6;
inline constexpr double byte_read = 0.2e-9;
inline constexpr double byte_written = 0.3e-9;
inline constexpr double field_parsed = 20e-9;
inline constexpr double field_formatted = 25e-9;

} // namespace skc::constants
