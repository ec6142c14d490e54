#include "parsed.h"

TEST_CASE("syntax errors say what was expected") {
  check_one_error(abc + "A |", "2:4 syntax", "expected a stage or an expression after '|'");
  check_one_error(abc + "A B", "2:3 syntax", "expected '|' or ';' after 'A', found 'B'");
  check_one_error(abc + "A || B", "2:4 syntax", "found '|'");
  check_one_error(abc + "farm A", "2:6 syntax", "expected '(' after 'farm'");
  check_one_error(abc + "farm()", "2:6 syntax", "expected a stage");
  check_one_error(abc + "farm[n](A)", "2:6 syntax", "whole number");
  check_one_error(abc + "fram[2](A)", "2:1 syntax", "did you mean 'farm'?");
  check_one_error(abc + "farm(A]", "2:7 syntax", "expected ')'");
  check_one_error(abc + "A)", "2:2 syntax", "found ')'");
  check_one_error(abc + "A → B", "2:3 syntax", "not ASCII");
  check_one_error(abc + "A\n; B", "3:3 syntax", "parentheses");
  check_one_error(abc + "P(int n) = A\nP(1)", "2:12 syntax", "only a stage can have arguments");
  check_one_error(abc + "link z\nA", "2:6 syntax", "in quotes");
  check_one_error(abc + "link \"-lz\"\nA", "2:6 syntax", "bare name");
  check_one_error(abc + "defaults(--in files)\nA", "2:10 syntax", "one string");
  check_one_error(abc + "improt text\nA", "2:1 syntax", "did you mean 'import'?");
  check_one_error(abc + "#include <ctype.h>\nA", "2:1 syntax", "'code' and 'endcode'");
  check_one_error(abc + "int f(void) {\n return 1;\n}\nA", "2:1 syntax", "'code' and 'endcode'");
  check_one_error(abc + "endseq\nA", "2:1 syntax", "closes nothing");
  check_one_error(abc + "farm(seq in(int x) endseq)", "2:", "");
  check_one_error("A = sq in(int x)\n x++;\n f(x, 1) + 2;\nendseq\nA", "1:5 syntax", "did you mean 'seq'?");
}

TEST_CASE("what is left open is reported where it opens") {
  check_one_error("A = seq in(int x) x++;\nA", "1:5 unclosed", "no 'endseq'");
  check_one_error("A = seq in(int x) x++;\nB = seq in(int x) endseq\nA | B", "1:5 unclosed", "no 'endseq'");
  check_one_error("code int x;\nA = seq in(int x) endseq\nA", "1:1 unclosed", "no 'endcode'");
  check_one_error("init f();", "1:1 unclosed", "no 'endinit'");
  check_one_error("A = seq in(int x out(int y)\n y = x;\nendseq\nA", "1:9 unclosed", "no closing ')'");
  check_one_error("param(int n = 1\nA = seq in(int x) endseq\nA", "1:6 unclosed", "no closing ')'");
  check_one_error(abc + "farm(A | B", "2:5 unclosed");
  check_one_error(abc + "/* A", "2:1 unclosed", "'*/'");
  check_one_error("A = seq x; /* endseq A", "1:12 unclosed", "'*/'");
  check_one_error(abc + "link \"z\nA", "2:6 unclosed");
  check_one_error(abc + "defaults(\"-o 'x\")\nA", "2:10 unclosed");
}

TEST_CASE("faulty declarations") {
  const auto clause = [](const std::string& text) { return "A = seq " + text + " endseq\nA"; };
  check_one_error(clause("in(x)"), "1:12 bad_declaration", "a type and a name");
  check_one_error(clause("in(char[])"), "1:12 bad_declaration");
  check_one_error(clause("in(struct p)"), "1:12 bad_declaration");
  check_one_error(clause("in(unsigned long)"), "1:21 bad_declaration", "keyword");
  check_one_error(clause("in(char line[])"), "1:21 bad_declaration", "write 'char[] line'");
  check_one_error(clause("in(int[3] v)"), "1:15 bad_declaration", "after its name");
  check_one_error(clause("out(int x = 1)"), "1:19 bad_declaration", "no initial value");
  check_one_error(clause("state(int x =)"), "1:21 bad_declaration", "expected a value");
  check_one_error(clause("state(static int x)"), "1:15 bad_declaration");
  check_one_error(clause("in(int x) out(int x)"), "1:27 duplicate_name", "'inout'");
  check_one_error(clause("in(int x) local(int x)"), "1:29 duplicate_name");
  check_one_error(clause("state(int line)"), "1:19 duplicate_name", "no ports");
  check_one_error(clause("in(int skc_x)"), "1:16 reserved_name");
  check_one_error(abc + "param(int n)\nA", "2:11 bad_declaration", "default value");
  check_one_error(abc + "param(int n = 1)\nparam(int n = 2)\nA", "3:11 duplicate_name");
}

TEST_CASE("faulty clauses and sections") {
  const auto stage = [](const std::string& text) { return "A = seq " + text + " endseq\nA"; };
  check_one_error(stage("in()"), "1:9 bad_clause", "no port");
  check_one_error(stage("cost(5)"), "1:14 bad_clause", "unit");
  check_one_error(stage("cost(-5ms)"), "1:14 bad_clause");
  check_one_error(stage("cost(1e999s)"), "1:14 bad_clause");
  check_one_error(stage("cost(1s, 2s)"), "1:9 bad_clause", "or three");
  check_one_error(stage("cost(1s) cost(1s)"), "1:18 bad_clause", "already");
  check_one_error(stage("ouy(long n)"), "1:9 bad_clause", "did you mean 'out'?");
  check_one_error(stage("cots(5ms)"), "1:9 bad_clause", "did you mean 'cost'?");
  check_one_error(stage("threadsaf\n"), "1:9 bad_clause", "did you mean 'threadsafe'?");
  check_one_error(stage("@strat"), "1:9 bad_clause", "did you mean '@start'?");
  check_one_error(stage("@end @end"), "1:14 bad_clause", "already");
  check_one_error(stage("f(); @item g();"), "1:14 bad_clause", "before the first marker");
  check_one_error(stage("in(int x) scan (3);"), "1:19 reserved_name");
}

TEST_CASE("faulty names and expressions") {
  check_one_error("Words = seq endseq\nWrods", "2:1 unknown_name", "did you mean 'Words'?");
  check_one_error(abc + "fram(A)", "2:1 unknown_name", "did you mean 'farm'?");
  check_one_error(abc + "Unused = Z\nA", "2:10 unknown_name");
  check_one_error(abc + "A = B\nA", "2:1 duplicate_name");
  check_one_error(abc + "reduce = A\nA", "2:1 reserved_name");
  check_one_error(abc + "link = A\nA", "2:1 reserved_name", "keyword");
  check_one_error(abc + "init = seq in(int x) endseq\nA", "2:1 reserved_name", "keyword");
  check_one_error(abc + "SKC_A = A\nA", "2:1 reserved_name");
  check_one_error(abc + "scan(A)", "2:1 reserved_name");
  check_one_error(abc + "P = A | Q\nQ = farm(P)\nP", "3:10 recursive_name");
  check_one_error(abc + "A(1)", "2:1 argument_count", "takes 0 arguments, but is given 1");
  check_one_error("S(int n) = seq endseq\nS", "2:1 argument_count", "takes 1 argument,");
  check_one_error(abc + "farm(A) ; B", "2:1 composition_operand", "use '|'");
  check_one_error(abc + "P = A | B\nC ; P", "3:5 composition_operand", "'P' is a pipeline");
  check_one_error(abc + ";((A | B))", "2:3 composition_operand");
  check_one_error(abc + "farm[0](A)", "2:6 farm_width");
  check_one_error(abc + "farm[99999999999](A)", "2:6 farm_width");
  check_one_error(abc + "S = seq out(int n) endseq\nA | S", "3:5 misplaced_stage", "source");
  check_one_error(abc + "S = seq in(int n) endseq\nS | A", "3:1 misplaced_stage", "sink");
  check_one_error(abc, "1:46 no_program", "such as 'C'");
  check_one_error("", "1:1 no_program");
  check_one_error(abc + "A ;\nB", "2:1 no_program", "must come last");
  check_one_error(abc + std::string(1, '\0'), "2:1 unreadable_source", "NUL");
}

TEST_CASE("one run reports many errors, and keeps the sound stages for the C check") {
  const Parsed parsed(
      "A = seq in(x) endseq\nP = A | | A\nB = seq cost(1) endseq\nC = seq endseq\nA | P | Missing");
  CHECK(parsed.diagnostics.all().size() == 4);
  CHECK(parsed.module.definitions.size() == 1);
  CHECK_FALSE(parsed.module.expression);
}
