#include "parsed.h"

namespace {

std::string declared(const std::string& list) {
  const Parsed parsed("A = seq in(int port) state(" + list + ") endseq\nA");
  if (parsed.diagnostics.has_errors())
    return parsed.errors();
  std::string text;
  for (const skc::Variable& variable : parsed.module.definitions[0].state)
    text += "{" + variable.name + ": " + variable.declaration +
            (variable.initializer ? " = " + variable.initializer->text : "") + "}";
  return text;
}

std::string expanded(const std::string& text) {
  return Parsed(abc + text).outcome();
}

} // namespace

TEST_CASE("a whole program") {
  const Parsed parsed(R"p3l(// A comment.
code int table[3]; endcode;
init table[0] = 1; endinit
link "z"
link "z"
defaults("--in files -o 'a b'")
/// The factor,
/// twice.
param(double k = 2.0 * 3)

/// Scales.
Scale(double by, int code) = seq in(double x) /* gap */
    out(double y) local(int n) threadsafe cost(5ms, 10 us, 2e1ns)
  @start n = 1;
  @item y = x * by;
  @end n = 0;
endseq
farm[3](Scale(k /* c */ + 1, (1, 2))))p3l");
  REQUIRE(parsed.outcome() == "farm[3](Scale(k + 1, (1, 2)))");
  const skc::Module& module = parsed.module;
  CHECK(module.code[0].text == " int table[3]; ");
  CHECK(module.init[0].text == " table[0] = 1; ");
  CHECK(module.libraries == std::vector<std::string>{"z"});
  CHECK(module.default_flags == std::vector<std::string>{"--in", "files", "-o", "a b"});
  CHECK(module.params[0].help == "The factor, twice.");
  CHECK(module.params[0].initializer->text == "2.0 * 3");
  CHECK(module.stages[0].arguments[0].text == "k /* c */ + 1");
  const skc::StageDefinition& stage = module.definitions[0];
  CHECK(stage.documentation == "Scales.");
  CHECK(stage.arguments[1].declaration == "int code");
  CHECK((stage.ports[0].is_input && !stage.ports[0].is_output && stage.ports[1].is_output));
  CHECK(stage.locals[0].name == "n");
  CHECK(stage.threadsafe);
  CHECK(stage.cost->t_seq == 0.005);
  CHECK(stage.cost->t_in == 1e-5);
  CHECK(stage.cost->t_out == 2e-8);
  CHECK(stage.start->text == " n = 1;\n  ");
  CHECK(stage.item.text == " y = x * by;\n  ");
  CHECK(stage.item.location.line() == 15);
  CHECK(stage.end->text == " n = 0;\n");
}

TEST_CASE("a stage with no ports changes a line in place") {
  const Parsed parsed("A = seq endseq A");
  const skc::Port& port = parsed.module.definitions.at(0).ports.at(0);
  CHECK(port.declaration == "SKC_ARRAY(char) line");
  CHECK((port.is_input && port.is_output));
}

TEST_CASE("only the whole word endseq, in code, ends a body") {
  for (const std::string body :
       {R"(puts("endseq \" endseq @end"); )", "x; /* endseq **/ // endseq\n",
        "xendseq; endseq2; _endseq; $endseq; ", "c = '\"'; d = '\\''; e = '@'; ",
        "x; // continued \\\n endseq\n", "#if 0\ndon't\n#endif\n", "int endcode, seq; x = seq; ",
        "instance(1); ", "R\"x(\n endseq )\" \" endseq)x\"; ", "puts(ERROR\"(\"); ", "threadsafe_call(); ",
        "in = 1; out(2); ", "éendseq; ", "\"endseq\"[0]; ", "cost = 1; "}) {
    const Parsed parsed("A = seq in(int x) " + body + "endseq\nA");
    REQUIRE(parsed.outcome() == "A");
    CHECK(parsed.module.definitions[0].item.text == body);
  }
}

TEST_CASE("declarations") {
  CHECK(declared("char[] line") == "{line: SKC_ARRAY(char) line}");
  CHECK(declared("char [ ][]f") == "{f: SKC_ARRAY(SKC_ARRAY(char)) f}");
  CHECK(declared("const char *[] v") == "{v: SKC_ARRAY(const char *) v}");
  CHECK(declared("int[3][] v") == "{v: SKC_ARRAY(int[3]) v}");
  CHECK(declared("char[] v[4]") == "{v: SKC_ARRAY(char) v[4]}");
  CHECK(declared("int v[N + 1][2] = {{1, 2}}") == "{v: int v[N + 1][2] = {{1, 2}}}");
  CHECK(declared("struct p *const q, r") == "{q: struct p *const q}{r: struct p r}");
  CHECK(declared("int (*f)(int a, char b) = g, n") == "{f: int (*f)(int a, char b) = g}{n: int n}");
  CHECK(declared("T *(*f[2])(void)") == "{f: T *(*f[2])(void)}");
  CHECK(declared("int (*(*f)(int))[3]") == "{f: int (*(*f)(int))[3]}");
  CHECK(declared("long a = 0, b = 1; double[] xs;") ==
        "{a: long a = 0}{b: long b = 1}{xs: SKC_ARRAY(double) xs}");
  CHECK(declared("long a = f(1, 2), double b = a == 1") == "{a: long a = f(1, 2)}{b: double b = a == 1}");
  CHECK(declared("int v[] = {1, 2}") == "{v: __typeof__((int []){1, 2}) v = {1, 2}}");
  CHECK(declared("double complex z") == "{z: double complex z}");
  CHECK(declared("typeof(*p) x; SKC_ARRAY(int) y") == "{x: typeof(*p) x}{y: SKC_ARRAY(int) y}");
  CHECK(declared("struct { int a, b; } s") == "{s: struct { int a, b; } s}");
  CHECK(declared("int x __attribute__((aligned(64)))") == "{x: int x __attribute__((aligned(64)))}");
  CHECK(declared("unsigned // why\n long new") == "{new: unsigned long new}");
  CHECK(declared("char c = ',', *s = \";)\"") == "{c: char c = ','}{s: char *s = \";)\"}");
  CHECK(declared("typeof(*p) (*q)[3], r") == "{q: typeof(*p) (*q)[3]}{r: typeof(*p) r}");
  CHECK(declared("int (*RESTRICT p)[3], ((*q))") == "{p: int (*RESTRICT p)[3]}{q: int ((*q))}");
  CHECK(declared("char const *restrict *a, b") == "{a: char const *restrict *a}{b: char const b}");
  CHECK(declared("__attribute__((aligned(8))) long a,, b;;") ==
        "{a: __attribute__((aligned(8))) long a}{b: __attribute__((aligned(8))) long b}");
  CHECK(declared("int farm, seq, init, key") ==
        "{farm: int farm}{seq: int seq}{init: int init}{key: int key}");
}

TEST_CASE("C's qualifiers may name stages") {
  CHECK(expanded("restrict = A\nfarm(restrict | B)") == "farm(A | B)");
}

TEST_CASE("precedence and grouping") {
  CHECK(expanded("A ; B | C") == "A ; B | C");
  CHECK(Parsed(abc + "A ; B | C").module.expression->is<skc::Term::Pipeline>());
  CHECK(Parsed(abc + "A | B | C").module.expression->parts().size() == 3);
  CHECK(expanded("(A | B) | ((C))") == "(A | B) | C");
  CHECK(expanded("◇(A) | ⋄[2](B)") == "farm(A) | farm[2](B)");
  CHECK(expanded("farm(◇(A))") == "farm(farm(A))");
  CHECK(expanded(";(A) ; ;(B)") == ";(A) ; ;(B)");
  CHECK(expanded("P = Q ; C\nQ = A ; B\nP | P") == "(A ; B) ; C | (A ; B) ; C");
}

TEST_CASE("newlines") {
  CHECK(expanded("A |\n\n B // why\n // more\n | C") == "A | B | C");
  CHECK(expanded("P =\n A ; B;\nP;\n") == "A ; B");
  CHECK(expanded("(A ;\n B\n ; C)") == "A ; B ; C");
  CHECK(expanded("P = A\n(B)") == "B");
  CHECK(expanded("P = A\n;(B)") == ";(B)");
  CHECK(expanded("D =\n seq endseq ; // done\n;\nD") == "D");
}

TEST_CASE("sources as people save them") {
  const std::string clean = "/// Help.\nparam(int n = 1)\nA = seq\n\tputs(\"é\");\nendseq\nA |\nA";
  std::string crlf, cr, utf16 = "\xFF\xFE";
  for (const char byte : clean) {
    crlf += byte == '\n' ? "\r\n" : std::string(1, byte);
    cr += byte == '\n' ? '\r' : byte;
    if (byte != '\xC3')
      utf16 += {byte == '\xA9' ? '\xE9' : byte, '\0'};
  }
  for (const std::string& text :
       {clean + "\n", "\xEF\xBB\xBF" + clean, crlf, cr, utf16, clean + " // caf\xE9"}) {
    const Parsed parsed(text);
    REQUIRE(parsed.outcome() == "A | A");
    CHECK(parsed.module.params[0].help == "Help.");
    CHECK(parsed.module.definitions[0].item.text == "puts(\"é\");\n");
  }
  CHECK(Parsed("A = seq f(\"\xE9\xE2\"); endseq A").module.definitions.at(0).item.text ==
        "f(\"\xE9\xE2\"); ");
}

TEST_CASE("bare expressions need no definitions") {
  skc::Diagnostics diagnostics;
  const auto bare = skc::parse_bare_expression("farm[5000](A ; Scale( 2.0 )) | A", diagnostics);
  REQUIRE(bare);
  CHECK(skc::to_string(bare->term, bare->stage_names) == "farm[5000](A ; Scale(2.0)) | A");
  for (const char* text : {"", "A |", "farm(A) ; B", "P = A\nP", "farm[0](A)"})
    CHECK_FALSE(skc::parse_bare_expression(text, diagnostics));
  CHECK(diagnostics.all().size() == 5);
}
