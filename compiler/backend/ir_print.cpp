#include "backend/ir.h"
#include "backend/text.h"

#include <fmt/args.h>
#include <fmt/format.h>

#include <algorithm>

namespace skc::ir {
namespace {

std::string spelling_of(const Type& type) {
  switch (type.sort) {
  case Sort::none:
    return "void";
  case Sort::number:
  case Sort::slot:
    return "size_t";
  case Sort::flag:
    return "_Bool";
  case Sort::address:
  case Sort::null:
    return "void* const";
  case Sort::run:
    return "skc_run* const";
  case Sort::selves:
    return "void* const* const";
  case Sort::region:
    return "skc_region* const";
  case Sort::mark:
    return "char* const";
  case Sort::descriptor:
    return "const skc_type* const";
  case Sort::view:
    return "skc_array";
  case Sort::record:
    return type.c_type + "* const";
  case Sort::state:
    return "const skc_state* const";
  case Sort::member_name:
  case Sort::object:
    break;
  }
  return type.c_type;
}

std::string declaration_of(const Variable& variable) {
  return fmt::format("{} {} SKC_UNUSED", spelling_of(variable.type), variable.name);
}

std::string text_of(const Expression& expression) {
  std::vector<std::string> operands;
  std::ranges::transform(expression.operands, std::back_inserter(operands), text_of);
  if (expression.kind == Expression::Kind::member)
    return operands.front() + "->" + expression.text;
  if (expression.kind != Expression::Kind::call)
    return expression.text;
  const Primitive* primitive = find_primitive(expression.text);
  if (!primitive || primitive->spelling.empty())
    return fmt::format("{}({})", expression.text, fmt::join(operands, ", "));
  fmt::dynamic_format_arg_store<fmt::format_context> arguments;
  for (const std::string& operand : operands)
    arguments.push_back(operand);
  return fmt::vformat(primitive->spelling, arguments);
}

std::string lines_of(const Block& block);

std::string on_one_line(const Block& block) {
  std::string text = lines_of(block);
  std::ranges::replace(text, '\n', ' ');
  return text;
}

struct StatementPrinter {
  std::string operator()(const Expression& expression) const { return text_of(expression) + ";\n"; }

  std::string operator()(const Declare& statement) const {
    const Variable& variable = statement.variable;
    if (statement.value)
      return fmt::format("{} = {};\n", declaration_of(variable), text_of(*statement.value));
    return fmt::format("{} {}{};\n", variable.type.c_type, variable.name,
                       variable.type.sort == Sort::record ? "[1]" : "");
  }

  std::string operator()(const Loop& loop) const {
    return fmt::format("for (size_t {0} = {1}; {0} < {2}{3}; {0}++) {{\n{4}}}\n", loop.counter,
                       text_of(loop.first), text_of(loop.end),
                       loop.condition ? " && " + text_of(*loop.condition) : "",
                       indented(lines_of(loop.body)));
  }

  std::string operator()(const If& choice) const {
    return fmt::format("if ({}) {{\n{}}}{}\n", text_of(choice.condition), indented(lines_of(choice.then)),
                       choice.otherwise.empty() ? ""
                                                : " else {\n" + indented(lines_of(choice.otherwise)) + "}");
  }

  std::string operator()(const UserCode& code) const { return code.text; }

  /// The user's code, and the user's macros, reach the rest of the function through macros of skc's.
  std::string operator()(const Body& body) const {
    std::string owners;
    for (const Proxy& proxy : body.proxies)
      owners += fmt::format("(void*)(skc_p) == {} ? {} : ", text_of(proxy.port), text_of(proxy.owner));
    const auto macro = [](std::string_view name, const Block& block) {
      return block.empty()
                 ? ""
                 : fmt::format("#define {}() __extension__({{ {}(void)0; }})\n", name, on_one_line(block));
    };
    const std::string stopping =
        body.on_stop.empty() ? ""
                             : fmt::format("#define skc_stop() __extension__({{ {}goto skc_leave; }})\n",
                                           on_one_line(body.on_stop));
    return fmt::format(
        "#undef SKC_OWNER\n"
        "#define SKC_OWNER(skc_p) ({}(void*)(skc_p))\n"
        "{}"
        "#define skc_drop() __extension__({{ goto skc_leave; }})\n"
        "#define SKC_RETURN for (;; __extension__({{ {}goto skc_leave; }}))\n"
        "{{\n{}}}\n"
        "#undef SKC_RETURN\n#undef skc_drop\n#undef skc_emit\n#undef skc_close\n#undef skc_stop\n"
        "skc_leave: SKC_UNUSED;\n",
        owners, macro("skc_emit", body.on_emit) + macro("skc_close", body.on_close) + stopping,
        on_one_line(body.on_return), indented(body.code.text + ";\n" + lines_of(body.on_return)));
  }
};

std::string lines_of(const Block& block) {
  std::string text;
  for (const Statement& statement : block)
    text += std::visit(StatementPrinter{}, statement.kind());
  return text;
}

} // namespace

std::string print(const Function& function) {
  std::vector<std::string> parameters;
  std::ranges::transform(function.signature.parameters, std::back_inserter(parameters), declaration_of);
  const char* inlining = function.inlining == Inlining::wanted  ? "inline "
                         : function.inlining == Inlining::never ? "__attribute__((noinline)) "
                                                                : "";
  const std::string last = function.result ? fmt::format("return {};\n", text_of(*function.result)) : "";
  return fmt::format("static {}SKC_UNUSED {} {}({}) {{\n{}}}\n\n", inlining,
                     function.result ? "size_t" : "void", function.signature.name,
                     fmt::join(parameters, ", "), indented(lines_of(function.body) + last));
}

} // namespace skc::ir
