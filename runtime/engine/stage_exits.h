#pragma once

namespace skc::rt {

/// Calls generated C, and catches its ways out other than a return. `pthread_exit` and `thrd_exit` count as
/// `exit(0)`, which is what they come to in a program of one thread.
void run_watched(void (*function)(const void*), const void* argument);

/// Ends a child that a stage has forked and that comes back to the runtime, which has no threads there.
void refuse_forked_child();

/// From here on the process must live to its end, to write a file or a report, so no stage may `exec`.
void forbid_exec();

} // namespace skc::rt
