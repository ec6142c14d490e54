#include "analysis/clang/unit_text.h"

#include "generated/skc_analysis_files.h"
#include "syntax/token.h"

#include <algorithm>
#include <fmt/format.h>
#include <set>
#include <utility>

namespace skc::analysis {
namespace {

std::string standard_headers(const Module& module, const Adjustments& adjustments) {
  std::string text;
  for (const std::string& name : adjustments.hidden_names) {
    text += fmt::format("#undef {0}\n#define {0} skc_libc_{0}\n", name);
    // glibc's math.h pastes these together for the functions that have vector versions.
    for (const char* suffix : {"", "f", "l", "f32", "f64", "f128", "f32x", "f64x"})
      text += fmt::format("#define __DECL_SIMD_skc_libc_{}{}\n", name, suffix);
  }
  // math.h warns if a macro has this name.
  if (adjustments.hidden_names.contains("log"))
    text += embedded::quiet_math_h;
  text += "#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n";
  // It changes what libm's names mean, also for the files that are imported before it.
  if (imports_vecmath(module))
    text += "#include <skc/vecmath.h>\n";
  for (const std::string& header : adjustments.hiding_headers)
    text += fmt::format("#include <{}>\n", header);
  for (const std::string& name : adjustments.hidden_names)
    text += fmt::format("#undef {}\n", name);
  return text;
}

std::set<std::string_view> words_of(std::string_view text) {
  std::set<std::string_view> words;
  for (auto at = text.begin(); (at = std::find_if(at, text.end(), syntax::is_word_part)) != text.end();) {
    const auto start = std::exchange(at, std::find_if_not(at, text.end(), syntax::is_word_part));
    words.emplace(start, at);
  }
  return words;
}

bool has_standard_type(const Param& param) {
  static const std::set<std::string_view> standard = words_of(
      "const signed unsigned char short int long float double bool _Bool size_t ssize_t ptrdiff_t int8_t "
      "int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t");
  return std::ranges::all_of(words_of(param.declaration), [&](std::string_view word) {
    return word == param.name || standard.contains(word);
  });
}

/// Writes the prelude, for the check or for the C compiler.
class PreludeWriter {
public:
  PreludeWriter(MappedText& out, const Adjustments& adjustments, bool checking)
      : out_(out), adjustments_(adjustments), checking_(checking), declared_(adjustments.arrays.size()) {}

  void write(const Module& module) {
    define_array_macro();
    declare_arrays([](const ArrayElement& element) { return element.is_arithmetic; });
    std::vector<const Param*> waiting;
    waiting.reserve(module.params.size());
    for (const Param& param : module.params)
      waiting.push_back(&param);
    declare_params(waiting, has_standard_type);
    for (const Snippet& code : module.code) {
      // A type of the program's own may come from any block before the first that uses the param.
      const std::set<std::string_view> words =
          waiting.empty() ? std::set<std::string_view>() : words_of(code.text);
      declare_params(waiting, [&](const Param& param) { return words.contains(param.name); });
      add_edited(code.text, code.location);
      out_.add("\n\n");
    }
    declare_params(waiting, [](const Param&) { return true; });
    declare_arrays([](const ArrayElement&) { return true; });
    if (!module.brackets.empty() || std::ranges::any_of(module.definitions, &StageDefinition::is_item_window))
      define_bracket_macros();
    for (std::size_t d = 0; d < module.definitions.size(); ++d) {
      declare_item(module.definitions[d], fmt::format("skc_in_{}", d), &Port::is_input);
      declare_item(module.definitions[d], fmt::format("skc_out_{}", d), &Port::is_output);
    }
    for (std::size_t b = 0; b < module.brackets.size(); ++b)
      if (const std::optional<Snippet>& clause = module.brackets[b].clause)
        define_clause(module, b, *clause);
  }

  template <typename Predicate>
  void declare_params(std::vector<const Param*>& waiting, Predicate is_due) {
    std::erase_if(waiting, [&](const Param* param) {
      if (!is_due(*param))
        return false;
      out_.add_line_mark(param->location);
      // Without a definition, Clang cannot take the value for a constant.
      out_.add_for(checking_ ? "extern " : "static ", param->type_location);
      out_.add_declaration(*param, checking_ ? " const " + param->name : param->name);
      out_.add(";\n");
      return true;
    });
  }

  void add_edited(std::string_view text, Location start) {
    out_.add_line_mark(start);
    const std::size_t end = start.offset + text.size();
    std::size_t done = start.offset;
    const auto copy_up_to = [&](std::size_t offset) {
      out_.add_verbatim(text.substr(done - start.offset, offset - done), {start.file, done});
      done = offset;
    };
    for (const auto& [offset, edit] : edits_between(start.file, start.offset, end)) {
      if (offset < done)
        continue;
      copy_up_to(offset);
      out_.add_for("\n", {start.file, offset});
      declare_arrays([&, at = offset](const ArrayElement& element) {
        return element.first_use.file == start.file && element.first_use.offset == at;
      });
      out_.add_line_mark({start.file, offset});
      out_.add_for(edit.text, {start.file, offset});
      if (edit.header)
        add_header(*edit.header);
      done = std::min(end, offset + edit.length);
      out_.add_line_mark({start.file, done});
    }
    copy_up_to(end);
  }

private:
  std::map<std::size_t, Edit> edits_between(const SourceFile* file, std::size_t begin,
                                            std::size_t end) const {
    std::map<std::size_t, Edit> edits;
    if (const auto all = adjustments_.edits.find(file); all != adjustments_.edits.end())
      edits.insert(all->second.lower_bound(begin), all->second.lower_bound(end));
    for (const ArrayElement& element : adjustments_.arrays)
      if (const Location use = element.first_use; use.file == file && begin <= use.offset && use.offset < end)
        edits.try_emplace(use.offset);
    return edits;
  }

  void add_header(const SourceFile& header) {
    const std::size_t start = header.text().starts_with("\xEF\xBB\xBF") ? 3 : 0;
    add_edited(std::string_view(header.text()).substr(start), {&header, start});
  }

  void define_array_macro() {
    const bool has_enums = std::ranges::any_of(adjustments_.arrays, &ArrayElement::is_enumeration);
    out_.add(has_enums ? embedded::enum_key_h : "#define SKC_ARRAY_KEY(...) __typeof__(__VA_ARGS__)*\n");
    // The check learns of each element type from the anonymous struct, which gcc dislikes among parameters.
    const bool needs_fallback = checking_ || adjustments_.has_local_elements;
    out_.add(fmt::format("#undef SKC_ARRAY\n#define SKC_ARRAY(...) __typeof__(*_Generic("
                         "(SKC_ARRAY_KEY(__VA_ARGS__))0, SKC_ARRAY_TYPES default: ({}*)0))\n",
                         needs_fallback ? "struct { SKC_ARRAY_MEMBERS(__VA_ARGS__) }" : "skc_array"));
  }

  template <typename Predicate>
  void declare_arrays(Predicate is_due) {
    const std::size_t listed = array_types_.size();
    for (std::size_t k = 0; k < adjustments_.arrays.size(); ++k) {
      const ArrayElement& element = adjustments_.arrays[k];
      if (declared_[k] || !is_due(element) || (!checking_ && element.is_arithmetic && !element.is_used))
        continue;
      declared_[k] = true;
      out_.add(fmt::format("struct skc_array_{} {{ SKC_ARRAY_MEMBERS({}) }};\n", k, element.c_type));
      array_types_ += fmt::format(" SKC_ARRAY_KEY({}): (struct skc_array_{}*)0,", element.c_type, k);
      if (element.nested) {
        out_.add(fmt::format("static const skc_type skc_nested_{};\n", *element.nested));
        nested_types_ += fmt::format(" __typeof__({})*: &skc_nested_{},", element.c_type, *element.nested);
      }
    }
    if (array_types_.size() == listed)
      return;
    out_.add(fmt::format("#undef SKC_ARRAY_TYPES\n#define SKC_ARRAY_TYPES{}\n", array_types_));
    if (!nested_types_.empty())
      out_.add(fmt::format("#undef SKC_NESTED_TYPES\n#define SKC_NESTED_TYPES{}\n", nested_types_));
  }

  void define_bracket_macros() {
    out_.add("#define SKC_ELEMENT_TYPES");
    for (std::size_t k = 0; k < declared_.size(); ++k)
      if (declared_[k])
        out_.add(fmt::format(" struct skc_array_{0}*: ((struct skc_array_{0}*)0)->data,", k));
    out_.add("\n");
    out_.add(embedded::brackets_h);
  }

  void define_clause(const Module& module, std::size_t b, const Snippet& clause) {
    const BracketUse& bracket = module.brackets[b];
    const bool is_loop = bracket.kind == BracketKind::loop;
    out_.add_line_mark(clause.location);
    out_.add_for(fmt::format("static inline {} {}(const struct skc_{}_{}* skc_item) {{ (void)skc_item; ",
                             is_loop ? "_Bool" : "long double", clause_function_name(b),
                             is_loop ? "out" : "in", bracket.definition),
                 clause.location);
    // A macro may name any of them.
    for (const Port& port : module.definitions[bracket.definition].ports)
      if (is_loop ? port.is_output : port.is_input)
        out_.add_for(fmt::format("SKC_TYPE_OF(((struct skc_{1}_{2}*)0)->{0}) {0}; "
                                 "__builtin_memcpy((void*)&{0}, (const void*)&skc_item->{0}, sizeof {0}); ",
                                 port.name, is_loop ? "out" : "in", bracket.definition),
                     port.location);
    out_.add_for("return (", clause.location);
    out_.add_verbatim(clause.text, clause.location);
    out_.add("); }\n");
  }

  void declare_item(const StageDefinition& definition, const std::string& tag, bool Port::* is_member) {
    if (std::ranges::none_of(definition.ports, is_member))
      return;
    out_.add_line_mark(definition.location);
    out_.add_for(fmt::format("struct __attribute__((may_alias)) {} {{ ", tag), definition.location);
    for (const Port& port : definition.ports) {
      if (port.*is_member) {
        out_.add_declaration(port, port.name);
        out_.add("; ");
      }
    }
    out_.add("};\n");
  }

  MappedText& out_;
  const Adjustments& adjustments_;
  bool checking_;
  std::vector<bool> declared_;
  std::string array_types_;
  std::string nested_types_;
};

const Snippet* text_of(const StageDefinition& definition, Section section) {
  switch (section) {
  case Section::start:
    return definition.start ? &*definition.start : nullptr;
  case Section::item:
    return &definition.item;
  case Section::merge:
    return definition.merge ? &*definition.merge : nullptr;
  case Section::end:
    return definition.end ? &*definition.end : nullptr;
  case Section::late:
    return definition.late ? &*definition.late : nullptr;
  case Section::setup:
  case Section::window:
    break;
  }
  return nullptr;
}

bool has_section(const StageDefinition& definition, Section section) {
  if (definition.is_bracket)
    return false;
  if (section == Section::window)
    return definition.window.has_value();
  return section == Section::setup
             ? !definition.state.empty() || !definition.locals.empty() || definition.merge
             : text_of(definition, section) != nullptr;
}

bool sees_port(const StageDefinition& definition, Section section, const Port& port) {
  // A window's inputs have the names of its outputs.
  if (section == Section::merge || (definition.is_item_window && port.is_input))
    return false;
  return section == Section::item || section == Section::late ||
         (port.is_input && sees_ports_at_start(definition)) || (port.is_output && section != Section::setup);
}

class CheckWriter {
public:
  CheckWriter(MappedText& out, const Adjustments& adjustments)
      : out_(out), prelude_(out, adjustments, true) {}

  void write(const Module& module, const Variants& variants) {
    prelude_.write(module);
    out_.add(fmt::format("void {}(void) {{\n", defaults_function_name));
    for (std::size_t p = 0; p < module.params.size(); ++p)
      if (const Param& param = module.params[p]; param.initializer)
        declare(param, fmt::format("skc_default_{}", p), &*param.initializer);
    out_.add("}\n");
    for (std::size_t block = 0; block < module.init.size(); ++block) {
      out_.add_for(fmt::format("void {}(void) {{\n", init_function_name(block)), module.init[block].location);
      close_with(module.init[block]);
    }
    for (std::size_t d = 0; d < module.definitions.size(); ++d)
      for (const Section section : all_sections)
        if (has_section(module.definitions[d], section))
          write_section(module.definitions[d], d, section);
    for (std::size_t d = 0; d < module.definitions.size(); ++d)
      write_port_defaults(module, d);
    for (std::size_t variant = 0; variant < variants.first_stage.size(); ++variant) {
      const StageUse& use = module.stages[variants.first_stage[variant]];
      write_use(use, module.definitions[use.definition], variant);
    }
  }

private:
  void declare(const Variable& variable, std::string_view declarator, const Snippet* initializer = nullptr) {
    out_.add_declaration(variable, declarator);
    if (initializer) {
      out_.add_for(" = ", initializer->location);
      out_.add_verbatim(initializer->text, initializer->location);
    }
    out_.add("\n;");
  }

  void close_with(const Snippet& body) {
    out_.add_for("{\n", body.location);
    prelude_.add_edited(body.text, body.location);
    out_.add("\n;}}\n");
  }

  void open_function(const std::string& name, const StageDefinition& definition) {
    out_.add_for(fmt::format("void {}(", name), definition.location);
    for (const Variable& argument : definition.arguments) {
      out_.add(&argument == definition.arguments.data() ? "" : ", ");
      out_.add_declaration(argument, " const " + argument.name);
    }
    out_.add(definition.arguments.empty() ? "void) {\n" : ") {\n");
  }

  /// As a member's initializer, a string may stand for the braces of a text.
  void write_port_defaults(const Module& module, std::size_t d) {
    const StageDefinition& definition = module.definitions[d];
    const std::vector<const Port*> ports = ports_with_defaults(module, d);
    if (ports.empty())
      return;
    out_.add("#pragma clang diagnostic push\n");
    for (const char* warning : {"incompatible-pointer-types-discards-qualifiers", "missing-braces",
                                "missing-field-initializers", "pointer-sign"})
      out_.add(fmt::format("#pragma clang diagnostic ignored \"-W{}\"\n", warning));
    open_function(port_defaults_function_name(d), definition);
    out_.add_for(fmt::format("struct skc_in_{} skc_ports = {{", definition.window_with_defaults.value_or(d)),
                 definition.location);
    for (const Port* port : ports) {
      out_.add_for(fmt::format(".{} = ", port->name), port->location);
      out_.add_verbatim(port->initializer->text, port->initializer->location);
      out_.add("\n,");
    }
    out_.add("};}\n#pragma clang diagnostic pop\n");
  }

  void close_with(const WindowClause& window) {
    for (const auto* value : {&window.size, &window.step, &window.gap, &window.late}) {
      if (!*value)
        continue;
      out_.add_for("(void)(long double)(", (*value)->location);
      out_.add_verbatim((*value)->text, (*value)->location);
      out_.add("\n);\n");
    }
    out_.add("}\n");
  }

  void write_section(const StageDefinition& definition, std::size_t d, Section section) {
    std::vector<const Variable*> variables;
    for (const auto* kept : {&definition.state, &definition.locals})
      for (const Variable& variable : *kept)
        if (section != Section::late)
          variables.push_back(&variable);

    if (section == Section::setup) {
      // They will be members of a struct at file scope, where no size can vary.
      out_.add_for(fmt::format("struct skc_kept_{} {{", d), definition.location);
      for (const Variable* variable : variables)
        declare(*variable, variable->name);
      out_.add("char skc_last; };\n");
    }
    open_function(function_name(section, d), definition);
    if (section == Section::window)
      return close_with(*definition.window);
    std::string addresses;
    for (const Port& port : definition.ports) {
      if (sees_port(definition, section, port)) {
        declare(port, port.name);
        addresses += ", (void*)&" + port.name;
      }
    }
    if (section == Section::setup && !addresses.empty())
      out_.add_for(fmt::format("skc_bind(0{});\n", addresses), definition.location);
    for (const Variable* variable : variables) {
      const bool initialize = section == Section::setup && variable->initializer;
      declare(*variable, variable->name, initialize ? &*variable->initializer : nullptr);
      addresses += ", (void*)&" + variable->name;
    }
    if (section == Section::merge) {
      out_.add_for(fmt::format("struct skc_kept_{} skc_later;\n", d), definition.location);
      addresses += ", (void*)&skc_later";
    }
    if (section == Section::setup) {
      out_.add("}\n");
    } else {
      out_.add_for(fmt::format("skc_bind(0{});\n", addresses), definition.location);
      close_with(*text_of(definition, section));
    }
  }

  void write_use(const StageUse& use, const StageDefinition& definition, std::size_t variant) {
    out_.add_for(fmt::format("void {}(void) {{\n", use_function_name(variant)), use.location);
    if (use.arguments.size() == definition.arguments.size()) {
      std::vector<std::string> names;
      for (std::size_t a = 0; a < use.arguments.size(); ++a) {
        names.push_back(fmt::format("skc_argument_{}", a));
        Variable argument = definition.arguments[a];
        argument.location = use.arguments[a].location;
        argument.type_location = definition.arguments[a].type_location;
        declare(argument, " const " + names.back(), &use.arguments[a]);
      }
      for (const Section section : all_sections)
        if (has_section(definition, section))
          out_.add_for(
              fmt::format("{}({});\n", function_name(section, use.definition), fmt::join(names, ", ")),
              use.location);
    }
    out_.add("}\n");
  }

  MappedText& out_;
  PreludeWriter prelude_;
};

} // namespace

Adjustments::Adjustments() {
  for (const char* type :
       {"char", "unsigned char", "signed char", "short", "unsigned short", "int", "unsigned int", "long",
        "unsigned long", "long long", "unsigned long long", "float", "double", "_Bool"})
    arrays.push_back({.c_type = type, .spelling = type, .is_arithmetic = true});
}

Variants::Variants(const Module& module) {
  std::map<std::pair<std::size_t, std::vector<std::string>>, std::size_t> known;
  for (const StageUse& use : module.stages) {
    std::vector<std::string> arguments;
    std::ranges::transform(use.arguments, std::back_inserter(arguments), &Snippet::text);
    const auto [entry, is_new] =
        known.try_emplace({use.definition, std::move(arguments)}, first_stage.size());
    if (is_new)
      first_stage.push_back(of_stage.size());
    of_stage.push_back(entry->second);
  }
}

std::string function_name(Section section, std::size_t definition) {
  constexpr const char* names[] = {"setup", "start", "item", "merge", "end", "late", "window"};
  return fmt::format("skc_{}_{}", names[static_cast<int>(section)], definition);
}

std::string use_function_name(std::size_t variant) {
  return fmt::format("skc_use_{}", variant);
}

std::string port_defaults_function_name(std::size_t definition) {
  return fmt::format("skc_port_defaults_{}", definition);
}

std::string clause_function_name(std::size_t bracket) {
  return fmt::format("skc_clause_{}", bracket);
}

std::string init_function_name(std::size_t block) {
  return fmt::format("skc_init_{}", block);
}

MappedText check_unit(const Module& module, const Variants& variants, const Adjustments& adjustments) {
  MappedText unit;
  unit.add(embedded::preamble_h);
  unit.add("#define SKC_CHECKING\n#include <skc/stage.h>\n");
  unit.add(embedded::checking_h);
  unit.add(standard_headers(module, adjustments));
  CheckWriter(unit, adjustments).write(module, variants);
  return unit;
}

void write_prelude(Program& program, const Adjustments& adjustments) {
  MappedText prelude;
  PreludeWriter(prelude, adjustments, false).write(program.module);
  program.libc_guard_begin = embedded::preamble_h;
  program.libc_guard_end = standard_headers(program.module, adjustments);
  program.prelude = prelude.text();
}

} // namespace skc::analysis
