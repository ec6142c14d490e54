// Embeds three programs and checks what library mode promises. It prints only the checks that fail.
#include "shapes.h"
#include "tickets.h"
#include "words.h"

#include <csignal>
#include <cstdio>
#include <cstring>
#include <future>
#include <string>
#include <thread>
#include <vector>

extern "C" {
int counter = -1;
int helper() {
  return -1;
}
}

namespace {

int failures = 0;

void check(bool holds, const char* text, int line) {
  if (!holds)
    failures += std::printf("line %d: %s\n", line, text) > 0;
}
#define CHECK(...) check(__VA_ARGS__, #__VA_ARGS__, __LINE__)

words_in line_of(std::string_view text) {
  return {words_char_array_of(text.data(), text.size())};
}

int append(void* text, const words_out* item) {
  static_cast<std::string*>(text)->append(item->word.data).append(",");
  return 0;
}

struct Outcome {
  skc_status status;
  std::string words;
  std::string message;
  int inits;
};

Outcome run_words(const words_options* options, const std::vector<words_in>& lines) {
  words_results results;
  skc_error error;
  Outcome outcome{words_run(options, lines.data(), lines.size(), &results, &error), "", error.message, 0};
  for (size_t i = 0; i < results.count; i++) {
    append(&outcome.words, &results.items[i]);
    outcome.inits = results.items[i].inits;
  }
  words_free_results(&results);
  return outcome;
}

void arrays_and_params() {
  const Outcome first = run_words(nullptr, {line_of(std::string_view("to a bee or not", 8)), {}});
  CHECK(first.status == SKC_OK && first.words == "to,bee," && first.message.empty() && first.inits == 1);
  CHECK(run_words(nullptr, {}).status == SKC_OK);
  words_options options = words_default_options();
  CHECK(options.params.min == 2 && run_words(&options, {line_of("same")}).inits == 1);
  options.params.min = 1;
  options.params.suffix = "!";
  const Outcome second = run_words(&options, {line_of("a b")});
  CHECK(second.words == "a!,b!," && second.inits == 2);
}

void failures_are_statuses() {
  const Outcome failed = run_words(nullptr, {line_of("before"), line_of("fail"), line_of("after")});
  CHECK(failed.status == SKC_FAILED && failed.words == "before,");
  CHECK(failed.message == "item 2: stage Split: told to");
  CHECK(run_words(nullptr, {line_of("exit")}).message == "the program called exit(7)");
  CHECK(run_words(nullptr, {{words_char_array_of(nullptr, 3)}}).status == SKC_INVALID);
  words_options options = words_default_options();
  options.params.min = -1;
  CHECK(run_words(&options, {}).message == "init: min is negative");
  options.workers = 1000000;
  CHECK(run_words(&options, {}).status == SKC_INVALID);
  words_stream* stream = nullptr;
  CHECK(words_open(nullptr, nullptr, nullptr, &stream, nullptr) == SKC_INVALID);
  CHECK(words_close(stream, nullptr) == SKC_INVALID);

  std::string seen;
  CHECK(words_open(nullptr, append, &seen, &stream, nullptr) == SKC_OK);
  const words_in bad = line_of("fail");
  while (words_push(stream, &bad, 1, nullptr) == SKC_OK) {
  }
  skc_error error;
  CHECK(words_close(stream, &error) == SKC_FAILED && std::strstr(error.message, "item 1:") && seen.empty());
}

void streams_overlap() {
  const auto count = [](unsigned workers) {
    words_options options = words_default_options();
    options.workers = workers;
    std::string seen, expected;
    words_stream* stream = nullptr;
    words_open(&options, append, &seen, &stream, nullptr);
    for (int n = 10; n < 100000; n++) {
      const std::string text = std::to_string(n);
      const words_in item = line_of(text);
      words_push(stream, &item, 1, nullptr);
      expected += text + ",";
    }
    return words_close(stream, nullptr) == SKC_OK && seen == expected;
  };
  std::promise<int> inits;
  words_stream* open = nullptr;
  const auto report = [](void* to, const words_out* item) {
    static_cast<std::promise<int>*>(to)->set_value(item->inits);
    return 0;
  };
  CHECK(words_open(nullptr, report, &inits, &open, nullptr) == SKC_OK);
  const words_in item = line_of("live");
  words_push(open, &item, 1, nullptr);
  // The result comes while the input is still open.
  const int inits_so_far = inits.get_future().get();

  auto one = std::async(std::launch::async, count, 1), many = std::async(std::launch::async, count, 5);
  tickets_results tickets;
  CHECK(tickets_run(nullptr, &tickets, nullptr) == SKC_OK && tickets.count == 3 &&
        tickets.items[2].ticket == 102);
  tickets_free_results(&tickets);
  CHECK(one.get() && many.get());
  CHECK(run_words(nullptr, {item}).inits == inits_so_far);

  words_options other = words_default_options();
  other.params.suffix = "?";
  CHECK(run_words(&other, {item}).status == SKC_BUSY);
  CHECK(words_close(open, nullptr) == SKC_OK);
  CHECK(run_words(&other, {item}).words == "live?,");
}

void hidden_state_runs_alone() {
  const tickets_options options = tickets_default_options();
  tickets_stream* stream = nullptr;
  CHECK(tickets_open(
            &options, [](void*, const tickets_out*) { return 1; }, nullptr, &stream, nullptr) == SKC_OK);
  skc_error error;
  CHECK(tickets_run(&options, nullptr, &error) == SKC_BUSY && std::strstr(error.message, "hidden state"));
  CHECK(tickets_close(stream, nullptr) == SKC_STOPPED);
}

void callbacks_cannot_hang_their_stream() {
  static words_stream* stream;
  const auto misuse = [](void*, const words_out*) -> int {
    CHECK(words_close(stream, nullptr) == SKC_INVALID);
    throw 1;
  };
  words_open(nullptr, misuse, nullptr, &stream, nullptr);
  const words_in item = line_of("word");
  words_push(stream, &item, 1, nullptr);
  skc_error error;
  CHECK(words_close(stream, &error) == SKC_FAILED && std::strstr(error.message, "exception"));
}

void layouts_agree() {
  const shapes_Point outline[] = {{1, 2}, {3, 4}};
  shapes_in shape = {};
  shape.outline = shapes_Point_array_of(outline, 2);
  shape.style.mark = '*';
  shape.style.width = 1.5;
  shape.style.thin = 1;
  shape.style.layer = 300;
  shape.new_ = shapes_BLUE;
  shape.scale[1] = 0.5F;
  const shapes_in shapes[] = {shape, shape};
  CHECK(shapes_run(nullptr, shapes, 2, nullptr) == SKC_OK);
  shape.style.layer = 299;
  CHECK(shapes_run(nullptr, &shape, 1, nullptr) == SKC_FAILED);
}

std::vector<void (*)(int)> signal_handlers() {
  std::vector<void (*)(int)> handlers;
  for (int number = 1; number < 32; number++) {
    struct sigaction action = {};
    sigaction(number, nullptr, &action);
    handlers.push_back(action.sa_handler);
  }
  return handlers;
}

} // namespace

int main() {
  const auto handlers = signal_handlers();
  arrays_and_params();
  failures_are_statuses();
  streams_overlap();
  hidden_state_runs_alone();
  callbacks_cannot_hang_their_stream();
  layouts_agree();
  CHECK(signal_handlers() == handlers && counter == -1 && helper() == -1);
  std::printf("%d checks failed\n", failures);
  return failures != 0;
}
