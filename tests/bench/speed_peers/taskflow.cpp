#include "peer.h"

#include <taskflow/algorithm/pipeline.hpp>
#include <taskflow/taskflow.hpp>

#include <functional>
#include <vector>

uint64_t hash_of_stream(const Settings& settings) {
  struct alignas(64) Line {
    uint64_t x;
  };
  std::vector<Line> lines(settings.batch * settings.threads);
  uint64_t hash = 0;
  const auto source = [&](tf::Pipeflow& flow) {
    if (flow.token() == settings.count)
      flow.stop();
    else
      lines[flow.line()].x = flow.token();
  };
  const auto work = [&](tf::Pipeflow& flow) { lines[flow.line()].x = stateless(lines[flow.line()].x); };
  const auto sink = [&](tf::Pipeflow& flow) { hash = fold(hash, lines[flow.line()].x); };
  tf::Pipeline pipeline(lines.size(), tf::Pipe{tf::PipeType::SERIAL, std::ref(source)},
                        tf::Pipe{tf::PipeType::PARALLEL, std::ref(work)},
                        tf::Pipe{tf::PipeType::SERIAL, std::ref(sink)});
  tf::Taskflow graph;
  graph.composed_of(pipeline);
  tf::Executor(settings.threads).run(graph).wait();
  return hash;
}
