#include "parsed.h"

#include <fstream>

namespace {

namespace fs = std::filesystem;

struct Folder {
  fs::path root;

  Folder() {
    std::string pattern = fs::temp_directory_path() / "skc it's \"é\" XXXXXX";
    REQUIRE(mkdtemp(pattern.data()));
    root = pattern;
  }
  ~Folder() { fs::remove_all(root); }

  void write(const std::string& name, const std::string& text) const {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }

  Parsed program(const std::string& text) const {
    write("main.p3l", text);
    return Parsed(text, root / "main.p3l", {root / "std", {root / "include"}});
  }
};

} // namespace

TEST_CASE_FIXTURE(Folder, "each file is read once, and before its importer") {
  write("std/text.p3l", "code 1 endcode\nTrim = seq endseq\nUnused = seq endseq");
  write("sub/a.p3l",
        "import text\nimport \"b.p3l\"\ncode 3 endcode\nlink \"z\"\ndefaults(\"-j 1\")\nA = B\nA");
  write("sub/b.p3l", "code 2 endcode\nB = seq endseq");
  write("include/c.p3l", "import text\nC = Trim");
  const Parsed parsed = program(
      "code 4 endcode\nimport \"sub/a.p3l\"; import \"c.p3l\"\nimport \"sub/../sub/b.p3l\"\nA | C | Trim");
  REQUIRE(parsed.outcome() == "B | Trim | Trim");
  std::string code;
  for (const skc::Snippet& block : parsed.module.code)
    code += block.text;
  CHECK(code == " 1  2  3  4 ");
  CHECK(parsed.module.files.size() == 5);
  CHECK(parsed.module.files[0]->path() == root / "main.p3l");
  CHECK(parsed.module.definitions.size() == 2);
  CHECK(parsed.module.libraries.size() == 1);
  CHECK(parsed.module.default_flags.empty());
}

TEST_CASE_FIXTURE(Folder, "a file's own definition wins, in that file") {
  write("a.p3l", "param(int n = 1)\nX = seq theirs endseq\nP = X");
  const Parsed parsed = program("import \"a.p3l\"\nparam(int n = 2)\nX = seq mine endseq\nX | P");
  REQUIRE(parsed.outcome() == "X | X");
  const skc::Module& module = parsed.module;
  CHECK(module.definitions[module.stages[0].definition].item.text == "mine ");
  CHECK(module.definitions[module.stages[1].definition].item.text == "theirs ");
  REQUIRE(module.params.size() == 1);
  CHECK(module.params[0].initializer->text == "2");
}

TEST_CASE_FIXTURE(Folder, "a name from two imports is an error only where it is used") {
  write("a.p3l", "X = seq endseq\nY = X");
  write("b.p3l", "X = seq endseq");
  CHECK(program("import \"a.p3l\"\nimport \"b.p3l\"\nY").outcome() == "X");
  CHECK(program("import \"a.p3l\"\nimport \"b.p3l\"\nX").errors().starts_with("3:1 ambiguous_name"));
}

TEST_CASE_FIXTURE(Folder, "cycles and missing files") {
  write("a.p3l", "import \"main.p3l\"");
  write("std/text.p3l", "");
  CHECK(program("import \"a.p3l\"\nX").errors() ==
        "1:8 import_cycle the imports form a cycle: main.p3l -> a.p3l -> main.p3l\n");
  CHECK(program("import txet\nX").errors() ==
        "1:8 import_not_found the standard library has no 'txet'; did you mean 'text'?\n");
  CHECK(program("import \"text.p3l\"\nX").errors().ends_with("write 'import text'\n"));
  CHECK(program("import \"a\"\nX").errors().starts_with("1:8 import_not_found"));

  skc::Diagnostics diagnostics;
  skc::load_module(root, {}, diagnostics);
  skc::load_module(root / "absent.p3l", {}, diagnostics);
  CHECK(diagnostics.all().at(0).id == skc::DiagnosticId::unreadable_source);
  CHECK(diagnostics.all().at(0).message.ends_with("Is a directory"));
  CHECK(diagnostics.all().at(1).message.ends_with("No such file or directory"));
}
