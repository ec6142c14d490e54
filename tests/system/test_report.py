"""`skc report`: its JSON is replayed and recomputed here, with none of skc's code."""

import html.parser
import json
import random
import re
import unittest

import support

FIXTURES = support.ROOT / "tests/system/fixtures"
PAPER_COSTS = ("--cost", "A=5s,10ms,10ms", "--cost", "B=1s,10ms,10ms", "--model", "paper")


def report(*arguments):
    return json.loads(support.skc("report", "--json", *arguments).succeeded().stdout)


def parse(text):
    """A name, or (operator, parts...) with "|", ";" or a farm's spelling."""
    tokens = re.findall(r"farm\[\d+\]|\w+|\S", text)

    def chain(operator, operand):
        parts = [operand()]
        while tokens and tokens[0] == operator:
            tokens.pop(0)
            parts.append(operand())
        return (operator, *parts) if len(parts) > 1 else parts[0]

    def atom():
        token = tokens.pop(0)
        if token == "(":
            inner = expression()
            assert tokens.pop(0) == ")"
            return inner
        return (token, atom()) if token == ";" or token.startswith("farm") else token

    def expression():
        return chain("|", lambda: chain(";", atom))

    term = expression()
    assert not tokens, text
    return term


def head(term):
    return None if isinstance(term, str) else term[0]


def fringe(term):
    return [term] if head(term) is None else [name for part in term[1:] for name in fringe(part)]


def rewrites_at_root(rule, term):
    operator, parts = head(term), term[1:]
    runs = [(i, j) for i in range(len(parts)) for j in range(i + 2, len(parts) + 1)] if operator else []
    if rule == "Fi":
        yield ("farm", term)
    if rule == "Fe" and operator and operator.startswith("farm") or rule == "Se" and operator == ";" and len(parts) == 1:
        yield parts[0]
    if rule == "Expd" and operator == ";":
        yield ("|", *parts)
    if rule == "Coll" and operator == "|":
        for i, j in runs:
            if all(head(part) in (None, ";") for part in parts[i:j]):
                collapsed = (*parts[:i], (";", *parts[i:j]), *parts[j:])
                yield ("|", *collapsed) if len(collapsed) > 1 else collapsed[0]
    if operator and operator == {"Pas": "|", "SCas": ";"}.get(rule[:-1]):
        for i, part in enumerate(parts):
            if head(part) == operator and (i > 0 if rule[-1] == "1" else i + 1 < len(parts)):
                yield (operator, *parts[:i], *part[1:], *parts[i + 1 :])


def rewrites(rule, term):
    yield from rewrites_at_root(rule, term)
    for i in range(1, len(term) if head(term) else 0):
        for part in rewrites(rule, term[i]):
            yield (*term[:i], part, *term[i + 1 :])


def paper_figures(term, stages, widths):
    """Ideal service time, service time and PEs. It takes its widths from the front of the list."""
    names = fringe(term)
    t_in, t_out = stages[names[0]]["t_in"], stages[names[-1]]["t_out"]
    if head(term) in (None, ";"):
        time = t_in + t_out + sum(stages[name]["t_seq"] for name in names)
        return time, time, 1
    if head(term) == "|":
        ideals, times, pes = zip(*[paper_figures(part, stages, widths) for part in term[1:]])
        return max(ideals), max(times), sum(pes)
    width = widths.pop(0)
    ideal, time, pes = paper_figures(term[1], stages, widths)
    return min(max(t_in, t_out), ideal), max(min(max(t_in, t_out), time), time / width), width * pes + 2


def random_expression(names, rng, sequential=False):
    if not sequential and rng.random() < 0.3:
        return f"farm{rng.choice(['', '', '[3]'])}({random_expression(names, rng)})"
    if len(names) == 1:
        return names[0] if rng.random() < 0.8 else f"(;({names[0]}))"
    sequential = sequential or rng.random() < 0.3
    cuts = [0, *sorted(rng.sample(range(1, len(names)), min(rng.randint(1, 2), len(names) - 1))), len(names)]
    parts = [random_expression(names[i:j], rng, sequential) for i, j in zip(cuts, cuts[1:])]
    return "(" + (" ; " if sequential else " | ").join(parts) + ")"


def keys_and_types(value, path=""):
    if isinstance(value, dict):
        return {entry for key, member in value.items() for entry in keys_and_types(member, f"{path}.{key}")}
    if isinstance(value, list):
        return {entry for member in value for entry in keys_and_types(member, f"{path}[]")}
    return {(path, type(value))}


class Json(support.TestCase):
    def test_the_papers_two_stages(self):
        result = report("-e", "farm(A) | B", *PAPER_COSTS)
        written = result["forms"]["as_written"]
        self.assertEqual((written["expr"], written["widths"], written["pes"]), ("farm(A) | B", [5], 8))
        self.assertAlmostEqual(written["service_time"], 1.02)
        self.assertAlmostEqual(written["efficiency"], 0.74, places=2)
        self.assertEqual(
            [(step["rule"], step["expr"]) for step in result["derivation"]["normal"]],
            [("Fe", "A | B"), ("Coll", "A ; B"), ("Fi", "farm(A ; B)")],
        )

    def test_every_key_of_a_version_1_report_remains(self):
        released = json.loads((FIXTURES / "report_v1.json").read_text())
        self.assertLessEqual(keys_and_types(released), keys_and_types(report("-e", "farm(A) | B", *PAPER_COSTS)))

    def test_random_expressions_replay_and_add_up(self):
        for seed in range(25):
            rng = random.Random(seed)
            names = list("ABCDEF"[: rng.randint(1, 6)])
            expression = random_expression(names, rng)
            costs = [f"--cost={name}={rng.randint(1, 90)}ms,{rng.randint(1, 4)}ms,{rng.randint(1, 4)}ms" for name in names]
            result = report("-e", expression, *costs, "--model=paper", f"--pes={rng.randint(1, 40)}")
            with self.subTest(expression):
                self.assertEqual(parse(result["forms"]["as_written"]["expr"]), parse(expression))
                for goal, steps in result["derivation"].items():
                    term = parse(expression)
                    for step in steps:
                        self.assertIn(parse(step["expr"]), rewrites(step["rule"], term), step)
                        term = parse(step["expr"])
                    self.assertEqual(term, parse(result["forms"][goal]["expr"]))
                stages = {stage["name"]: stage for stage in result["stages"]}
                for form in result["forms"].values():
                    figures = paper_figures(parse(form["expr"]), stages, form["widths"])
                    for key, figure in zip(("ideal_service_time", "service_time", "pes"), figures):
                        self.assertAlmostEqual(form[key], figure, places=12)

    def test_every_expression_of_a_derivation_parses(self):
        for step in report("-e", "(;(A) ; ;(B(1, 2) ; C)) | ◇((D | ;(E)) | F)")["derivation"]["normal"]:
            self.assertEqual(report("-e", step["expr"])["forms"]["as_written"]["expr"], step["expr"])

    def test_a_thousand_stages_give_places_for_steps(self):
        result = report("-e", " | ".join(f"farm(S{index})" for index in range(1000)), "--model=paper", "--pes=400")
        self.assertEqual(len(result["fringe"]), 1000)
        self.assertEqual(result["forms"]["chosen"]["widths"], [398])
        self.assertEqual(result["derivation"]["normal"][7], {"rule": "Fe", "place": {"path": [7], "first": 0, "count": 0}})

    def test_communication_is_never_free(self):
        for model in ("paper", "machine"):
            (stage,) = report("-e", "A", "--cost=A=1ms", "--model", model)["stages"]
            self.assertGreater(min(stage["t_in"], stage["t_out"]), 0)

    def test_wrong_costs_are_wrong_calls(self):
        for cost, phrase in (
            ("A", "NAME=5ms"),
            ("A=5", "unit"),
            ("A=-5s", "'-5s'"),
            ("A=nans", "'nans'"),
            ("A=1s,2s", "or three"),
            ("A=1s,,2s,3s", "''"),
            ("C=1s", "no stage 'C'"),
            ("A=1s", "'B' has no cost"),
        ):
            self.assert_fails(support.skc("report", "-e", "A | B", "--cost", cost), 2, phrase)


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


class Renderings(support.TestCase):
    PROGRAM = r"""
Tag(const char *mark) = seq cost(4ms) skc_printf(line, "%s", mark); endseq
Count = seq state(long n = 0) cost(1ms) skc_printf(line, "%ld", n = n * 3 % 7 + 1); endseq
farm(Tag("<script>\"&{{plot}}") | Count)
"""
    LABEL = r'Tag("<script>\"&{{plot}}")'

    def render(self, *options):
        return support.skc("report", self.write("p.p3l", self.PROGRAM), "--pes=16", *options).succeeded().text

    def test_the_terminal_report_names_the_bottleneck_and_its_cause(self):
        text = self.render()
        self.assertRegex(text, r"Bottleneck: Count\. It cannot be replicated: .*state\. \S*p\.p3l:3 prevents a merge: ")
        self.assertRegex(text, r"\nchosen +1 ms .* farm\(Tag.*\) \| Count\n")

    def test_the_page_loads_nothing_and_keeps_text_as_text(self):
        page = Page(self.render("--html"))
        self.assertIn(self.LABEL, page.text)
        self.assertEqual((page.tags.count("svg"), page.tags.count("polyline")), (4, 3))
        self.assertFalse({"script", "link", "img"} & set(page.tags) or {"src", "href"} & page.attributes)

    def test_dot_keeps_text_in_its_strings(self):
        dot = self.render("--dot")
        self.assertIn(r'"Tag(\"<script>\\\"&amp;{{plot}}\")"', dot)
        outside = re.sub(r'"(\\.|[^"\\])*"', "", dot)
        self.assertNotIn("script", outside)
        self.assertEqual(outside.count("{"), outside.count("}"))

    def test_json_keeps_the_label(self):
        self.assertEqual(json.loads(self.render("--json"))["fringe"], [self.LABEL, "Count"])


class State(support.TestCase):
    PROGRAM = """
Half = seq inout(long n) n /= 2; endseq
Offset = seq inout(long n) state(long sum = 0) sum += n; n = sum; endseq
Change = seq inout(long n) key(n) state(long last = 0)
  long step = n - last;
  last = n * 3;
  n = step;
endseq
Tally = seq inout(long n) key(n) state(long seen = 0) seen++; skc_drop(); @end n = seen; skc_emit(); endseq
Mean = seq inout(long n) state(long count = 0; double mean = 0)
  count++;
  mean += (n - mean) / count;
  n = mean;
endseq
Total = seq inout(long n) state(long sum = 0) sum += n; skc_drop(); @end n = sum; skc_emit(); endseq
"""

    def render(self, expression, *options):
        path = self.write("p.p3l", self.PROGRAM + expression)
        return support.skc("report", path, "--pes=64", *options).succeeded().text

    def test_json_gives_each_stages_parallelism_and_what_prevents_a_merge(self):
        result = json.loads(self.render("Half | Offset | Change | Tally | Mean | Total", "--json"))
        stages = result["stages"]
        self.assertEqual([stage["parallelism"] for stage in stages], "stateless scan keyed merged serial merged".split())
        self.assertEqual([stage["stateless"] for stage in stages], [True] + [False] * 5)
        self.assertEqual([stage["name"] for stage in stages if stage["serial_reason"]], ["Mean"])
        obstacles = {stage["name"]: stage["merge_obstacle"] for stage in stages if stage["merge_obstacle"]}
        self.assertEqual({name: obstacle["line"] for name, obstacle in obstacles.items()}, {"Change": 6, "Mean": 12})
        self.assertTrue(obstacles["Mean"]["file"].endswith("p.p3l"))
        self.assertIn("'mean'", obstacles["Mean"]["reason"])
        shared = [kernel["shared_state"] for kernel in result["forms"]["normal"]["kernels"]]
        self.assertEqual(shared, "none scan keyed merged none merged".split())

    def test_both_drawings_show_the_steps_that_share_state(self):
        steps = {"count", "scan in turn", "route by key", "merge by key", "sort keys", "merge in turn"}
        expression = "Offset | Change | Tally | Total"
        self.assertLessEqual(steps, set(re.findall(r'label="([^"]*)", shape=oval', self.render(expression, "--dot"))))
        self.assertLessEqual(steps, set(re.findall(r">([^<]*)</text>", self.render(expression, "--html"))))

    def test_a_busy_key_and_a_serial_merge_are_named(self):
        for name, figures, kind, phrase in (
            ("Change", {"keys": 900, "busiest_share": 0.25}, "busy_key", r"busiest key of Change.* 25% .*p3l:6 prevents"),
            ("Offset", {"serial_seconds": 0.3}, "merging", "passing the state of Offset"),
            ("Total", {"end_seconds": 0.3}, "ending", "the @end of Total"),
        ):
            path = self.folder / "profile.json"
            program = support.build(self.PROGRAM + name, form="sequential")
            support.run(program, "--profile", path, input="1\n2\n").succeeded()
            profile = json.loads(path.read_text())
            (measured,) = profile["stages"]
            stage = {key: measured[key] for key in ("label", "fingerprint")}
            stage.update(items_in=1e6, items_out=1e6, seconds=1, cpu_seconds=1, **figures)
            path.write_text(json.dumps({"format": "skc-profile", "version": 1, "workers": 64, "stages": [stage]}))
            limit = json.loads(self.render(name, "--json", "--profile", path))["forms"]["chosen"]["bottleneck"]
            self.assertEqual((limit["kind"], limit["stages"]), (kind, {"first": 0, "last": 0}))
            self.assertRegex(limit["explanation"], phrase)


if __name__ == "__main__":
    unittest.main()
