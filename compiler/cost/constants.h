#pragma once

/// What the runtime's own work costs, in seconds. docs/cost-model.md says how each was measured.
namespace skc::constants {

/// Storing an item for the next kernel, or loading it there.
inline constexpr double item_transfer = 1.1e-9;
inline constexpr double byte_transfer = 0.03e-9;
/// Scheduling one kernel on one batch.
inline constexpr double batch_dispatch = 0.3e-6;
/// Waking the thread at the other end of a channel.
inline constexpr double wake_up = 5e-6;
/// The work that a batch is cut to hold.
inline constexpr double batch_work = 100e-6;

/// Without a profile: the length taken for a `T[]`, and the cost of reading and writing.
inline constexpr double array_length = 64;
inline constexpr double byte_read = 0.2e-9;
inline constexpr double byte_written = 0.3e-9;
inline constexpr double field_parsed = 20e-9;
inline constexpr double field_formatted = 25e-9;

} // namespace skc::constants
