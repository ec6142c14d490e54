#include "entry/library_admission.h"

#include "entry/cpu_check.h"
#include "process/options.h"

#include <limits>
#include <mutex>

namespace skc::rt {

struct ParamValue {
  /// A number's bytes, or a string's characters. Absent for a null string.
  std::optional<std::string> bytes;

  bool operator==(const ParamValue&) const = default;
};

namespace {

ParamValue value_at(const void* place, const skc_type& type) {
  if (type.kind == SKC_POINTER) {
    const char* text = nullptr;
    std::memcpy(static_cast<void*>(&text), place, sizeof text);
    return text != nullptr ? ParamValue{text} : ParamValue{};
  }
  // The x87's long double fills 10 of its 16 bytes.
  const bool is_padded = std::numeric_limits<long double>::digits == 64 && type.kind == SKC_FLOATING &&
                         type.size == sizeof(long double);
  return {std::string(static_cast<const char*>(place), is_padded ? 10 : type.size)};
}

void store_value(void* place, const skc_type& type, const ParamValue& value) {
  const char* bytes = value.bytes ? value.bytes->c_str() : nullptr;
  if (type.kind == SKC_POINTER)
    std::memcpy(place, static_cast<const void*>(&bytes), sizeof bytes);
  else
    std::memcpy(place, bytes, value.bytes->size());
}

} // namespace
} // namespace skc::rt

namespace skc::net {

struct NetworkSlot {
  Template shape = Template::tuned;
  std::optional<rt::Network> network;
};

void set_network(NetworkSlot& slot, Template shape, const Node& network) {
  slot.shape = shape;
  slot.network.emplace(network);
}

/// What all runs of one program share. It is never freed, since the program's globals point into it.
struct Shared {
  NetworkSlot network;
  rt::Options default_options;
  std::vector<rt::ParamValue> default_params;

  std::mutex mutex;
  unsigned runs = 0;
  std::vector<rt::ParamValue> params;
  bool is_initialised = false;
  rt::Arena init_arrays;
};

} // namespace skc::net

namespace skc::rt {
namespace {

std::span<const skc_param> params_of(const net::Library& library) {
  return {library.program->params, library.program->param_count};
}

net::Shared& shared_of(net::Library& library) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (library.shared == nullptr) {
    if (const auto shortfall = cpu_shortfall(library.cpu_needs))
      throw LibraryError(SKC_FAILED, *shortfall);
    auto shared = std::make_unique<net::Shared>();
    library.give_network(shared->network);
    // This writes the params, so it is done once, before any run.
    shared->default_options = parse_options(*library.program, {});
    for (const skc_param& param : params_of(library))
      shared->default_params.push_back(value_at(param.address, *param.type));
    library.shared = shared.release();
  }
  return *library.shared;
}

std::vector<ParamValue> params_in(const void* options, const net::Library& library) {
  std::vector<ParamValue> values;
  for (const skc_param& param : params_of(library))
    values.push_back(
        value_at(static_cast<const char*>(options) + library.param_offsets[values.size()], *param.type));
  return values;
}

void set_params(const net::Library& library, std::vector<ParamValue> values) {
  library.shared->params = std::move(values);
  auto value = library.shared->params.begin();
  for (const skc_param& param : params_of(library))
    store_value(param.address, *param.type, *value++);
}

} // namespace

LibraryError error_of(const Stop& stop) {
  if (!stop.message.empty())
    return {SKC_FAILED, stop.message};
  return {stop.status == 0 ? SKC_STOPPED : SKC_FAILED,
          "the program called exit(" + std::to_string(stop.status) + ")"};
}

void store_default_options(net::Library& library, void* options) {
  const net::Shared& shared = shared_of(library);
  const std::span<const skc_param> params = params_of(library);
  for (std::size_t i = 0; i < params.size(); ++i)
    store_value(static_cast<char*>(options) + library.param_offsets[i], *params[i].type,
                shared.default_params[i]);
}

Admission::Admission(net::Library& library, const void* options) : shared_(shared_of(library)) {
  net::RunLimits limits{};
  if (options != nullptr)
    std::memcpy(&limits, options, sizeof limits);
  if (limits.workers > max_threads)
    throw LibraryError(SKC_INVALID, "workers is " + std::to_string(limits.workers) + ", and the limit is " +
                                        std::to_string(max_threads));
  engine_options_.shape = shared_.network.shape;
  engine_options_.workers = limits.workers != 0 ? limits.workers : shared_.default_options.workers;
  engine_options_.max_memory =
      limits.max_memory != 0 ? limits.max_memory : shared_.default_options.max_memory;
  std::vector<ParamValue> params = options != nullptr ? params_in(options, library) : shared_.default_params;

  const skc_program& program = *library.program;
  const bool runs_alone = program.has_hidden_state || program.needs_one_thread;
  const std::lock_guard lock(shared_.mutex);
  const bool is_ready = shared_.is_initialised && !runs_alone && params == shared_.params;
  if (!is_ready && shared_.runs > 0)
    throw LibraryError(SKC_BUSY, std::string(program.name) + " is already running" +
                                     (runs_alone ? ", and it has hidden state" : " with other params") +
                                     "; end that run first");
  if (shared_.runs > 0 && !outputs_of_tees(program).empty())
    throw LibraryError(SKC_BUSY,
                       std::string(program.name) +
                           " is already running, and writing the file of a tee; end that run first");
  if (!is_ready) {
    shared_.is_initialised = false;
    set_params(library, std::move(params));
    if (const std::optional<Stop> stop = run_init(program, shared_.init_arrays))
      throw error_of(*stop);
    shared_.is_initialised = true;
  }
  open_files(program);
  ++shared_.runs;
}

void Admission::open_files(const skc_program& program) try {
  const std::vector<NamedOutput> outputs = outputs_of_tees(program);
  refuse_same_files(outputs, {});
  if (!outputs.empty())
    TemporaryName::leave_signals_alone();
  Options options = shared_.default_options;
  options.codec_threads = engine_options_.workers;
  engine_options_.tee_outlets = tees_.emplace(program, options).outlets();
} catch (const UsageError& error) {
  throw LibraryError(SKC_INVALID, error.what());
}

void Admission::commit_files() {
  tees_->seal();
  tees_->commit();
}

Admission::~Admission() {
  tees_.reset();
  const std::lock_guard lock(shared_.mutex);
  --shared_.runs;
}

const Network& Admission::network() const {
  return *shared_.network.network;
}

} // namespace skc::rt
