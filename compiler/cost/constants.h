#pragma once

/// What the runtime's own work costs, in seconds. docs/cost-model.md says how each was measured.
namespace skc::constants {

/// Storing an item for the next kernel, or loading it there.
inline constexpr double item_transfer = 1.1e-9;
inline constexpr double byte_transfer = 0.03e-9;
constexpr double transfer_of(double bytes) {
  return item_transfer + bytes * byte_transfer;
}
/// A bracket's loop takes an element from its array, or puts one there, by a plain load or store.
constexpr double element_transfer_of(double bytes) {
  return bytes * byte_transfer;
}
/// Scheduling one kernel on one batch.
inline constexpr double batch_dispatch = 0.3e-6;
/// The time under the scheduler's lock for one task, where no profile gives it.
inline constexpr double task_locked = 0.25e-6;
/// A profile that shows more has counted a thread that lost its core while it held the lock.
inline constexpr double most_task_locked = 1e-6;
/// The tasks of a batch besides its kernels: read, load, confirm and parse; format and write.
inline constexpr double input_tasks = 4;
inline constexpr double output_tasks = 2;
/// Waking the thread at the other end of a channel.
inline constexpr double wake_up = 5e-6;

/// State, where no profile gives these. Finding a key's copy; and hashing an item, taking it to its shard and
/// putting its results back in order.
inline constexpr double key_lookup = 10e-9;
inline constexpr double item_routing = 15e-9;
/// Starting a replica's copy of a key and merging it into the shared one, and each byte of any copy.
inline constexpr double key_merged = 30e-9;
inline constexpr double byte_merged = 0.1e-9;
/// Handing a state with no key from one batch to the next.
inline constexpr double turn = 0.3e-6;
/// With a key, a batch takes such a turn to book its place at each shard that it needs.
inline constexpr double shard_booked = 2e-9;
inline constexpr double shards_for_a_worker = 8;
/// Sorting a key and running its `@end`.
inline constexpr double key_ended = 100e-9;
/// One thread chooses the sort's ranges from a sample of the keys.
inline constexpr double keys_sampled_for_a_worker = 32;
inline constexpr double key_sampled = 100e-9;
/// The part of a scan's time that its counting pass repeats.
inline constexpr double counting_share = 0.5;
/// The stream that a stage with a key is taken to see, and the room for a key.
inline constexpr double stream_items = 1e7;
inline constexpr double stream_keys = 1e3;
inline constexpr double key_bytes = 24;
/// With a window of time: reading an item's time, and making an event of it if the stage does not merge.
inline constexpr double item_timed = 1e-9;
inline constexpr double item_assigned = 30e-9;
/// A batch takes its turn at each shard of open windows.
inline constexpr double shard_visited = 50e-9;
inline constexpr double window_shards_for_a_worker = 2;
inline constexpr double most_window_shards = 128;
/// How many windows a stage with no key is taken to have under way.
inline constexpr double windows_at_once = 8;
/// The items for each result of a windowed stage that sends only in `@end`.
inline constexpr double items_in_window = 100;

/// Under MPI. Putting an item into a message, or taking it out, with MPI's own copy.
inline constexpr double item_packing = 5e-9;
inline constexpr double byte_packing = 0.2e-9;
/// The first rank's work to send a batch and take its result.
inline constexpr double batch_exchange = 20e-6;
/// How late, at the least, the two ends of an exchange notice its messages.
inline constexpr double poll_delay = 150e-6;

/// The least work for which a worker is woken to take some of an item's elements.
inline constexpr double element_share = 20e-6;
/// The rounds of a loop, where no profile gives them.
inline constexpr double loop_rounds = 10;

/// Without a profile: the length taken for a `T[]`, and the cost of reading and writing.
inline constexpr double array_length = 64;
/// The only serial part of reading a regular file.
inline constexpr double range_naming = 1e-6;
inline constexpr double byte_read = 0.15e-9;
inline constexpr double byte_written = 0.3e-9;
inline constexpr double field_parsed = 8e-9;
inline constexpr double field_formatted = 15e-9;

} // namespace skc::constants
