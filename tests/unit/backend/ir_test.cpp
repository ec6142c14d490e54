#include "backend/ir.h"

#include <doctest/doctest.h>

#include <stdexcept>

using namespace skc::ir;

namespace {

const Expression run = variable("skc_r");
const Declare set_mark{{"skc_mark", Sort::mark}, call("skc_scratch_mark", {run})};
const Expression rewind_mark = call("rewind", {run, variable("skc_mark")});
const Declare port{{"n", {Sort::object, "long"}}};

Type item_with(std::size_t size_of_n) {
  Type type(Sort::record, "struct item");
  type.members = {{"n", size_of_n}};
  return type;
}

Signature taking_an_item(const char* name, std::size_t size_of_n = 8) {
  return {name, {{"skc_r", Sort::run}, {"skc_in", item_with(size_of_n)}}};
}

Loop loop_over(Block body) {
  return {"skc_i", number(0), number(3), {}, std::move(body)};
}

/// Why a function with this body is refused, or else "sound".
std::string verdict(Block body) {
  Unit unit;
  unit.define({taking_an_item("next"), {}});
  unit.define({taking_an_item("narrow", 4), {}});
  try {
    unit.define({taking_an_item("f"), std::move(body)});
  } catch (const std::logic_error& error) {
    const std::string message = error.what();
    return message.substr(message.find(": ") + 2);
  }
  return "sound";
}

} // namespace

TEST_CASE("a name is declared once, before it is used, and lasts as long as its block") {
  const Expression enter = call("skc_enter", {run, variable("skc_i")});
  CHECK(verdict({loop_over({enter})}) == "sound");
  CHECK(verdict({loop_over({}), enter}) == "'skc_i' is not declared");
  CHECK(verdict({loop_over({port}), call("hide bytes", {variable("n")})}) == "'n' is not declared");
  CHECK(verdict({UserCode{"", {"skc_self"}}}) == "'skc_self' is not declared");
  CHECK(verdict({port, loop_over({port})}) == "'n' is declared twice");
  CHECK(verdict({Declare{{"skc_n", Sort::number}}}) == "'skc_n' has no value");
  CHECK(verdict({Declare{{"skc_n", Sort::number}, run}}) == "the value of 'skc_n' is of another type");
}

TEST_CASE("a call fits its callee") {
  const Expression item = variable("skc_in");
  CHECK(verdict({call("next", {run, item}), call("next", {run, null()})}) == "sound");
  CHECK(verdict({call("later", {run, item})}) == "'later' is called before it is defined");
  CHECK(verdict({call("next", {run})}) == "'next' takes 2 arguments, not 1");
  CHECK(verdict({call("next", {item, run})}) == "'skc_in' does not fit as argument 1 of 'next'");
  // C would take these two.
  CHECK(verdict({call("narrow", {run, call("recast", {item})})}) ==
        "'recast' does not fit as argument 2 of 'narrow'");
  CHECK(verdict({call("next", {run, address_of(member(item, "n"))})}) ==
        "'address of' does not fit as argument 2 of 'next'");
  CHECK(verdict({call("hide bytes", {member(item, "m")})}) == "'skc_in' has no member 'm'");
}

TEST_CASE("a mark is rewound once, by its own block, newest first") {
  const Declare inner{{"skc_inner", Sort::mark}, set_mark.value};
  CHECK(verdict({set_mark, inner, call("rewind", {run, variable("skc_inner")}), rewind_mark}) == "sound");
  CHECK(verdict({set_mark}) == "'skc_mark' is never rewound");
  CHECK(verdict({loop_over({set_mark})}) == "'skc_mark' is never rewound");
  CHECK(verdict({*set_mark.value}) == "the value of 'skc_scratch_mark' is dropped");
  CHECK(verdict({set_mark, rewind_mark, rewind_mark}) == "'skc_mark' is used after it is closed");
  CHECK(verdict({set_mark, inner, rewind_mark}) == "'skc_mark' is closed out of turn");
  CHECK(verdict({set_mark, loop_over({rewind_mark})}) == "'skc_mark' is closed out of turn");
  // skc_drop() would skip it.
  CHECK(verdict({set_mark, Body{{}, {}, {rewind_mark}, {}, {}, {}}}) == "'skc_mark' is closed out of turn");
}

TEST_CASE("a slot is stored") {
  const Declare slot{{"skc_slot", Sort::slot}, call("skc_stored_count", {run})};
  CHECK(verdict({slot, call("store", {run, variable("skc_slot")})}) == "sound");
  CHECK(verdict({slot}) == "'skc_slot' is never stored");
}

TEST_CASE("what runs within a body uses no name that the body may hide") {
  const Expression hide = call("hide bytes", {variable("n")});
  CHECK(verdict({port, Body{}, hide}) == "sound");
  CHECK(verdict({port, Body{{}, {hide}, {}, {}, {}, {}}}) ==
        "'n' is used within the body, which may hide that name");
  CHECK(verdict({Body{}, Body{}}) == "it has two bodies");
}

TEST_CASE("a table points only to a function that is defined as the runtime calls it") {
  Unit unit;
  unit.define({taking_an_item("f"), {}});
  CHECK(unit.pointer_to(taking_an_item("f")) == "f");
  CHECK_THROWS_AS(unit.pointer_to({"f", {{"skc_r", Sort::run}}}), std::logic_error);
  CHECK_THROWS_AS(unit.pointer_to(taking_an_item("g")), std::logic_error);
  CHECK_THROWS_AS(unit.define({taking_an_item("f"), {}}), std::logic_error);
}
