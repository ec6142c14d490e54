"""`skc lsp`, spoken to directly and through Neovim."""

import contextlib
import json
import re
import select
import unittest

import support

PART = "/// Adds <one>.\nNext(long by) = seq inout(long n) n += by; endseq\n"
PROGRAM = """import "pärt 1.p3l"
/// The factor.
param(long by = 2)
code
  static long twice(long n) { return 2 * n; }
endcode
/// Totals each key.
Sum = seq inout(long n) key(n) state(long total = 0; char[] note)
  /* é😀 */ total += twice(n) * by;
endseq
Next(1) | Sum
"""


def place(text, word, after=""):
    """The protocol's position of a word."""
    at = text.index(word, text.index(after))
    return {"line": text.count("\n", 0, at), "character": len(text[text.rfind("\n", 0, at) + 1 : at].encode("utf-16-le")) // 2}


class Client:
    def __init__(self, process):
        self.process, self.last_id, self.unread = process, 0, []

    def send_bytes(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    @staticmethod
    def framed(body):
        body = body if isinstance(body, bytes) else json.dumps({"jsonrpc": "2.0", **body}).encode()
        return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)

    def tell(self, method, **params):
        self.send_bytes(self.framed({"method": method, "params": params}))

    def take(self, count):
        data = b""
        while len(data) < count:
            assert select.select([self.process.stdout], [], [], support.TIMEOUT)[0], "the server is silent"
            part = self.process.stdout.read(count - len(data))
            assert part, "the server has ended"
            data += part
        return data

    def wait_for(self, is_wanted):
        while not (found := next(filter(is_wanted, self.unread), None)):
            header = b""
            while not header.endswith(b"\r\n\r\n"):
                header += self.take(1)
            self.unread.append(json.loads(self.take(int(header.split()[1]))))
        self.unread.remove(found)
        return found

    def reply(self, id):
        return self.wait_for(lambda message: "id" in message and message["id"] == id)

    def ask(self, method, **params):
        self.last_id += 1
        self.send_bytes(self.framed({"id": self.last_id, "method": method, "params": params}))
        return self.reply(self.last_id)

    def open(self, uri, text):
        self.tell("textDocument/didOpen", textDocument={"uri": uri, "version": 1, "text": text})

    def diagnostics(self, uri, version):
        def is_wanted(message):
            return message.get("params", {}).get("uri") == uri and message["params"].get("version") == version

        return self.wait_for(is_wanted)["params"]["diagnostics"]

    def change(self, uri, version, *changes):
        self.tell("textDocument/didChange", textDocument={"uri": uri, "version": version}, contentChanges=changes)
        return self.diagnostics(uri, version)


class Editor(support.TestCase):
    def setUp(self):
        super().setUp()
        self.part = self.write("pärt 1.p3l", PART).as_uri()
        self.uri = (self.folder / "never saved.p3l").as_uri()
        stack = self.enterContext(contextlib.ExitStack())
        self.client = Client(stack.enter_context(support.started(support.SKC, "lsp", "--stdio")))
        self.client.ask("initialize", capabilities={})
        self.client.open(self.uri, PROGRAM)
        self.assertEqual(self.client.diagnostics(self.uri, 1), [])

    def at(self, method, word, after="", text=PROGRAM):
        reply = self.client.ask(f"textDocument/{method}", textDocument={"uri": self.uri}, position=place(text, word, after))
        return reply["result"]

    def test_faults_are_placed_in_unsaved_text_and_its_imports(self):
        broken = PROGRAM.replace("twice(n) * by", "twice(m) * by").replace("\n", "\r\n")
        [fault] = self.client.change(self.uri, 2, {"text": broken})
        start = place(broken, "m) *")
        end = {**start, "character": start["character"] + 1}
        self.assertEqual((fault["range"], fault["severity"], fault["code"]), ({"start": start, "end": end}, 1, "c_error"))
        self.assertEqual(self.client.change(self.uri, 3, {"range": fault["range"], "text": "n"}), [])

        self.client.open(self.part, PART.replace("+= by", "+= bye"))
        [fault] = self.client.diagnostics(self.uri, 3)
        self.assertEqual(fault["range"]["start"]["line"], 0)
        self.assertEqual(fault["relatedInformation"][0]["location"]["uri"], self.part)
        self.client.tell("textDocument/didClose", textDocument={"uri": self.part})
        self.assertEqual(self.client.diagnostics(self.uri, 3), [])

    def test_hover_and_hints_give_ports_documentation_parallelism_and_cost(self):
        self.assertRegex(self.at("hover", "Sum", "Next(1)")["contents"]["value"],
                         r"(?s)Sum = seq inout\(long n\).*Totals each key\..*merged, [\d.]+ \w?s an item")  # fmt: skip
        self.assertRegex(self.at("hover", "Next(1)")["contents"]["value"], r"(?s)Next\(long by\).*Adds \\<one>.*stateless")
        self.assertIn("state(char[] note)", self.at("hover", "note")["contents"]["value"])
        self.assertIn("The factor.", self.at("hover", "by", "😀")["contents"]["value"])
        self.assertIsNone(self.at("hover", "return"))
        everything = {"start": {"line": 0, "character": 0}, "end": {"line": 99, "character": 0}}
        hints = self.client.ask("textDocument/inlayHint", textDocument={"uri": self.uri}, range=everything)["result"]
        self.assertEqual([hint["position"] for hint in hints], [place(PROGRAM, " = seq"), place(PROGRAM, "(1)")])
        self.assertRegex(hints[0]["label"], "^merged, ")
        self.assertRegex(hints[1]["label"], r"^inout\(long n\): stateless")

    def test_definitions_and_symbols(self):
        for word, after, uri, start in [
            ("Next(1)", "", self.part, place(PART, "Next")),
            ("pärt", "", self.part, {"line": 0, "character": 0}),
            ("total", "😀", self.uri, place(PROGRAM, "total =")),
            ("twice", "😀", self.uri, place(PROGRAM, "twice")),
            ("by", "😀", self.uri, place(PROGRAM, "by =")),
        ]:
            found = self.at("definition", word, after)
            self.assertEqual((found["uri"], found["range"]["start"]), (uri, start), word)
        by, stage = self.client.ask("textDocument/documentSymbol", textDocument={"uri": self.uri})["result"]
        self.assertEqual([each["name"] for each in (by, stage, *stage["children"])], ["by", "Sum", "n", "total", "note"])
        self.assertEqual(stage["range"]["end"], {"line": 9, "character": 6})

    def test_completion_follows_the_place_also_in_broken_text(self):
        text = PROGRAM.replace("* by;", "* (sk").replace("| Sum", "| Su | ")
        self.assertTrue(self.client.change(self.uri, 2, {"text": text}))
        in_body = {item["label"] for item in self.at("completion", "k\n", "(sk", text)}
        self.assertLessEqual({"n", "total", "by", "skc_emit"}, in_body)
        self.assertNotIn("Next", in_body)
        outside = {item["label"]: item for item in self.at("completion", "u |", "", text)}
        self.assertLessEqual({"Next", "Sum", "farm"}, set(outside))
        self.assertNotIn("total", outside)
        self.assertEqual(outside["Words"]["additionalTextEdits"][0]["newText"], "import text\n")

    def test_ports_are_offered_in_clauses_and_in_stages_that_are_not_finished(self):
        stage = "A = seq in(long i, long size) out(long r)"
        for version, text in enumerate(
            (f"{stage} endseq\nB = farm(A)\nmap[siz](B)", f"{stage} endseq\nloop(map[3](A)) until(siz > 0)", f"{stage} key(siz) endseq\nA", f"{stage}\n  r = (siz"),
            start=2,
        ):
            with self.subTest(text):
                self.client.change(self.uri, version, {"text": text})
                offered = {item["label"] for item in self.at("completion", "iz", "long r", text)}
                self.assertIn("size", offered)
                self.assertNotIn("Words", offered)
        text = f"{stage} endseq\nmap[size](A)"
        self.client.change(self.uri, 9, {"text": text})
        self.assertEqual(self.at("definition", "size", "map", text)["range"]["start"], place(text, "size"))

    def test_nothing_that_a_client_sends_ends_it(self):
        client = self.client
        for body, code in [(b"{", -32700), (b"[" * 100_000, -32700), (b"[1]", -32600), (b'{"id":{},"method":"x"}', -32600)]:
            client.send_bytes(client.framed(body))
            self.assertEqual(client.reply(None)["error"]["code"], code)
        client.send_bytes(b"junk\r\n\r\nContent-Length: x\r\n\r\nContent-Length: 99999999999\r\n\r\nContent-Length: 30\r\n\r\n{")
        self.assertEqual(client.ask("no/such")["error"]["code"], -32601)
        self.assertEqual(client.ask("textDocument/hover", textDocument={"uri": self.uri})["error"]["code"], -32602)
        self.assertEqual(client.ask("textDocument/definition", textDocument=7)["error"]["code"], -32602)
        client.tell("textDocument/didChange", textDocument={"uri": self.uri}, contentChanges=[3, {"text": None}])

        document = {"uri": self.uri, "version": 2}
        hover = {"textDocument": document, "position": place(PROGRAM, "Sum")}
        client.send_bytes(
            client.framed({"method": "textDocument/didChange", "params": {"textDocument": document, "contentChanges": []}})
            + client.framed({"id": "a", "method": "textDocument/hover", "params": hover})
            + client.framed({"method": "$/cancelRequest", "params": {"id": "a"}})
        )
        self.assertEqual(client.reply("a")["error"]["code"], -32800)

        for text in [PROGRAM[:end] for end in range(0, len(PROGRAM), 7)] + ["(" * 5000, "a\0b", "\ud800 = seq"]:
            client.tell("textDocument/didChange", textDocument=document, contentChanges=[{"text": text}])
            for method in ("completion", "definition", "documentSymbol"):
                reply = client.ask(f"textDocument/{method}", textDocument=document, position={"line": 8, "character": 999})
                self.assertIn("result", reply)
        self.assertEqual(client.change(self.uri, 3, {"text": PROGRAM}), [])
        self.assertIsNone(client.ask("shutdown")["result"])
        client.tell("exit")
        self.assertEqual(client.process.wait(support.TIMEOUT), 0)


class Neovim(support.TestCase):
    def test_the_manuals_set_up_serves_it(self):
        set_up = re.search(r"(?s)```lua\n(.*?)```", (support.ROOT / "docs/editors.md").read_text())[1]
        self.write("pärt 1.p3l", PART)
        self.write("p.p3l", PROGRAM)
        session = self.write(
            "session.lua",
            set_up
            + """
            vim.cmd('edit p.p3l')
            vim.api.nvim_buf_set_lines(0, 8, 9, true, {'  /* é😀 */ totl += 1;'})
            vim.wait(100000, function() return #vim.diagnostic.get(0) > 0 end)
            local fault = vim.diagnostic.get(0)[1]
            vim.api.nvim_win_set_cursor(0, {11, 0})
            local _, reply = next(vim.lsp.buf_request_sync(0, 'textDocument/definition', vim.lsp.util.make_position_params(), 100000))
            io.stdout:write(vim.fn.json_encode({fault.lnum, fault.col, fault.end_col, reply.result.uri}))
            """,
        )
        environment = {"PATH": f"{support.SKC.parent}:/usr/bin:/bin", "HOME": str(self.folder)}
        result = support.run("nvim", "--headless", "--clean", "-n", "-c", f"luafile {session.name}", "-c", "qa!",
                             cwd=self.folder, env=environment).succeeded()  # fmt: skip
        column = len("  /* é😀 */ ".encode())
        self.assertEqual(json.loads(result.text), [8, column, column + 4, (self.folder / "pärt 1.p3l").as_uri()])


if __name__ == "__main__":
    unittest.main()
