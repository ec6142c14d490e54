#include "backend/ir.h"

namespace skc::ir {

const Primitive* find_primitive(std::string_view name) {
  using enum Sort;
  static const std::map<std::string_view, Primitive> primitives = {
      {"address of", {address, {object}, "(void*)&{0}"}},
      {"size of", {number, {object}, "sizeof {0}"}},
      {"offset", {address, {address, number}, "(void*)((char*){0} + {1})"}},
      {"element", {address, {address, number, number}, "(void*)((char*){0} + {1} * {2})"}},
      {"increment", {none, {number}, "{0}++"}},
      {"copy bytes", {none, {address, address, number}, "__builtin_memcpy({0}, {1}, {2})"}},
      {"clear bytes", {none, {address, number}, "__builtin_memset({0}, 0, {1})"}},
      {"keep bits", {none, {address, number}, "*(unsigned char*){0} &= {1}"}},
      {"errno", {number, {}, "*skc_errno()"}},
      {"set errno", {none, {number}, "*skc_errno() = (int){0}"}},

      // These two give a record like the one that they take.
      {"record at", {record, {record, number}, "({0} + {1})"}},
      {"recast", {record, {record}, "(const void*){0}"}},
      {"untyped", {address, {record}, "(void*){0}"}},
      {"is given", {flag, {record}, "{0} != 0"}},
      {"if given", {address, {record, address}, "({0} ? {1} : 0)"}},

      {"skc_selves_of", {selves, {run}}},
      {"copy selves", {selves, {address, selves, number}, "__builtin_memcpy({0}, {1}, {2})"}},
      {"self at", {address, {selves, number}, "{0}[{1}]"}},

      {"skc_only_copy", {address, {run, address}}},
      {"skc_copy_for", {address, {run, address, state, record}}},
      {"stop if", {none, {number, run, number}, "if (SKC_RARELY({0})) skc_end_stream({1}, {2})"}},
      {"skc_arrive", {none, {run, address, record}}},
      {"skc_window_of", {object, {address}}},
      {"close if", {none, {number, run, address, address}, "if ({0}) skc_close_copy({1}, {2}, {3})"}},

      {"member of", {object, {object, member_name}, "{0}.{1}"}},
      {"fixed element", {object, {object, number}, "{0}[{1}]"}},
      {"array element", {object, {object, number}, "{0}.data[{1}]"}},
      {"as unsigned", {object, {object}, "(uint64_t){0}"}},
      {"add to", {none, {object, object}, "{0} += (uint64_t){1}"}},
      {"take from", {none, {object, object}, "{0} -= (uint64_t){1}"}},
      {"or into", {none, {object, object}, "{0} |= {1}"}},
      {"and into", {none, {object, object}, "{0} &= {1}"}},
      {"xor into", {none, {object, object}, "{0} ^= {1}"}},
      {"is less", {flag, {object, object}, "{0} < {1}"}},
      {"assign if", {none, {flag, object, object}, "if ({0}) {1} = {2}"}},
      {"skc_sum_merge", {none, {address, address}}},

      {"skc_inputs", {address, {run}}},
      {"skc_input_count", {number, {run}}},
      {"claim", {flag, {run, number}, "skc_claim({0}, {1}, {1} + 1)"}},
      {"skc_take_origin", {none, {run, number}}},
      {"origin at", {number, {address, number}, "((const uint64_t*){0})[{1}]"}},
      {"origin in hand", {number, {run}, "skc_origin_in_hand({0})"}},
      {"no origin", {number, {number}, "skc_origin_at(0, {0})"}},
      {"skc_input_origins", {address, {run}}},
      {"skc_entered", {number, {run}}},
      {"skc_set_origin", {none, {run, number}}},
      {"skc_enter", {none, {run, number}}},
      {"skc_count_sent", {none, {run, number, number}}},

      {"skc_stored_count", {slot, {run}}},
      {"skc_open_slot", {address, {run, slot, number}}},
      {"store", {none, {run, slot}, "skc_stored({0}, {1} + 1)", true}},

      {"skc_scratch", {region, {run}}},
      {"skc_out_memory", {region, {run}}},
      {"skc_scratch_mark", {mark, {run}}},
      {"rewind", {none, {run, mark}, "skc_give_back(skc_scratch({0}), {1})", true}},

      {"borrow", {object, {object}, "{{{0}.data, {0}.len, 0}}"}},
      {"skc_open_array", {none, {run, address, address}}},
      {"skc_open_array_by_call", {none, {run, address, address}}},
      {"skc_empty_array", {none, {address, address}}},
      {"skc_view", {view, {address, address}}},
      {"skc_array_data", {address, {address}}},
      {"skc_array_length", {number, {address}}},
      {"skc_array_append", {none, {address, address, number, number, descriptor}}},
      {"skc_copy_array", {none, {region, address, view, descriptor}}},
      {"skc_copy_array_by_call", {none, {region, address, view, descriptor}}},
      {"skc_hand_over", {none, {run, address, view, flag, address, descriptor}}},
      {"skc_hand_over_by_call", {none, {run, address, view, flag, address, descriptor}}},
      {"skc_hand_over_nested", {none, {run, address, view, flag, descriptor}}},
      {"skc_terminate_text", {none, {address}}},
      {"skc_deep_copy", {none, {region, address, descriptor}}},
      {"skc_guard_arrays", {none, {region, address, descriptor}}},
      {"skc_keep", {none, {address, descriptor}}},
      {"skc_keep_array", {none, {address, descriptor}}},

      {"skc_start_groups", {none, {address, number, number, number}}},
      {"skc_open_row", {number, {run, address}}},
      {"skc_last_cell", {address, {address, number, number}}},
      {"skc_keep_last_row", {none, {address}}},
      {"skc_has_whole_group", {flag, {address}}},
      {"skc_claim_group", {flag, {run, address}}},
      {"skc_shorten_group", {flag, {address}}},
      {"skc_group_port", {object, {address, number, number}}},
      {"skc_take_group", {none, {run, address}}},
      {"skc_pass_view", {none, {run, address, view, descriptor}}},
      {"skc_store_view", {none, {run, address, address, view, descriptor}}},

      {"skc_hide_array", {none, {address}}},
      {"hide word", {none, {object}, "SKC_HIDE_WORD({0})"}},
      {"hide real", {none, {object}, "SKC_HIDE_REAL({0})"}},
      {"hide bytes", {none, {object}, "SKC_HIDE_BYTES({0})"}},
  };
  const auto found = primitives.find(name);
  return found == primitives.end() ? nullptr : &found->second;
}

} // namespace skc::ir
