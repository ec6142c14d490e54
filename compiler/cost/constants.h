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
/// Waking the thread at the other end of a channel.
inline constexpr double wake_up = 5e-6;
/// The work that a batch is cut to hold.
inline constexpr double batch_work = 100e-6;

/// Under MPI. Putting an item into a message, or taking it out, with MPI's own copy.
inline constexpr double item_packing = 5e-9;
inline constexpr double byte_packing = 0.2e-9;
/// The first rank's work to send a batch and take its result, and what each batch in flight adds to that.
inline constexpr double batch_exchange = 20e-6;
inline constexpr double seat_scan = 50e-9;
/// How late, at the least, the two ends of an exchange notice its messages.
inline constexpr double poll_delay = 150e-6;
/// What a batch for another rank is cut to hold, and the default of `--max-memory`.
inline constexpr double remote_batch_work = 4e-3;
inline constexpr double batch_bytes_per_worker = 8 << 10;
inline constexpr double memory_budget = 64 << 20;

/// Without a profile: the length taken for a `T[]`, and the cost of reading and writing.
inline constexpr double array_length = 64;
inline constexpr double byte_read = 0.2e-9;
inline constexpr double byte_written = 0.3e-9;
inline constexpr double field_parsed = 20e-9;
inline constexpr double field_formatted = 25e-9;

} // namespace skc::constants
