#include "failure.h"
#include "folder.h"
#include "process/crash.h"
#include "process/whole_file.h"

#include <doctest/doctest.h>

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

using namespace skc::rt;
using Names = std::set<std::string>;
namespace fs = std::filesystem;

TEST_CASE_FIXTURE(Folder, "a file changes only on commit, and keeps its mode and its links") {
  for (const Staging staging : {Staging::unnamed_if_possible, Staging::named}) {
    write("data", "old");
    chmod((*this / "data").c_str(), 0640);
    fs::remove(*this / "link");
    fs::create_symlink("data", *this / "link");
    CHECK(write_fully(WholeFile(*this / "link", staging).descriptor(), "dropped") == 0);
    CHECK(names() == Names{"data", "link"});

    WholeFile file(*this / "link", staging);
    CHECK(write_fully(file.descriptor(), "new") == 0);
    CHECK(read("data") == "old");
    file.commit();
    CHECK(read("data") == "new");
    CHECK(names() == Names{"data", "link"});
    CHECK(fs::is_symlink(*this / "link"));
    CHECK(fs::status(*this / "data").permissions() == fs::perms{0640});
  }
}

TEST_CASE_FIXTURE(Folder, "a dangling link gets its target") {
  fs::create_symlink("target", *this / "link");
  write_whole_file(*this / "link", "text");
  CHECK(read("target") == "text");
}

TEST_CASE_FIXTURE(Folder, "an open descriptor's path is written where that descriptor stands") {
  write("log", "first ");
  const Descriptor log(open((*this / "log").c_str(), O_WRONLY | O_APPEND));
  write_whole_file("/dev/fd/" + std::to_string(log.get()), "second");
  CHECK(read("log") == "first second");
}

TEST_CASE_FIXTURE(Folder, "what cannot be written is named with the cause") {
  const auto refusal = [](const std::string& path) -> std::string {
    try {
      write_whole_file(path, "text");
    } catch (const Failure& failure) {
      return failure.what();
    }
    return "written";
  };
  fs::create_symlink("loop", *this / "loop");
  CHECK(refusal("/dev/full") == "cannot write /dev/full: No space left on device");
  CHECK(refusal(*this / "no/file").ends_with("no/file: No such file or directory"));
  CHECK(refusal(*this / "").ends_with("Is a directory"));
  CHECK(refusal(*this / "loop").ends_with("Too many levels of symbolic links"));
  CHECK(names() == Names{"loop"});
}

TEST_CASE_FIXTURE(Folder, "a named temporary file goes with the process") {
  constexpr int by_exit = 0;
  for (const int ending : {SIGINT, SIGTERM, SIGHUP, SIGABRT, by_exit}) {
    CAPTURE(ending);
    const pid_t child = fork();
    if (child == 0) {
      const rlimit no_core = {};
      setrlimit(RLIMIT_CORE, &no_core);
      close(STDERR_FILENO);
      std::signal(ending, SIG_DFL);
      report_crashes("test", nullptr);
      const WholeFile file(*this / "result", Staging::named);
      if (names().size() != 1)
        _exit(9);
      if (ending != by_exit)
        raise(ending);
      std::quick_exit(3);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    CHECK((ending == by_exit ? WEXITSTATUS(status) == 3 : WTERMSIG(status) == ending));
    CHECK(names().empty());
  }
}
