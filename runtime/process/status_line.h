#pragma once

#include <string_view>

namespace skc::rt {

// One line on stderr's terminal that is rewritten in place. Once stdout has written to a terminal, the line
// is gone for good: the output then shows that the program is alive. Any thread may call these.

void draw_status_line(std::string_view text);
/// Erases the line and draws no more.
void retire_status_line();
/// The line is showing and no stage has printed, so stdout needs no flush.
bool status_line_is_alone();

/// Takes no lock, for a signal handler.
bool status_line_is_showing();

} // namespace skc::rt
