#!/usr/bin/env python3
"""The time from an edit to its diagnostics, beside one `fixplan check`.

Usage: benches/editing.py BINARY MAIN EDITED [FLAG ...]

EDITED is MAIN or a file that it includes. Each edit appends a comment. Like an editor, the client
also asks for colours and hints each time. Exits 1 if diagnostics take over 1.5 times one check.
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import IO, Any

RUNS: int = 7
BURST: int = 20
TYPING: float = 0.02


class Client:
    def __init__(self, command: list[str], file: Path) -> None:
        self.server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self.server.stdin and self.server.stdout
        self.requests: IO[bytes] = self.server.stdin
        self.replies: IO[bytes] = self.server.stdout
        self.text: str = file.read_text()
        self.document: dict[str, Any] = {"uri": file.as_uri(), "version": 0}
        self.send("initialize", id=0, params={"capabilities": {}})
        self.send(
            "textDocument/didOpen",
            params={"textDocument": self.document | {"text": self.text}},
        )

    def send(self, method: str, **fields: object) -> None:
        body: bytes = json.dumps(
            {"jsonrpc": "2.0", "method": method, **fields}
        ).encode()
        self.requests.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.requests.flush()

    def receive(self) -> Any:
        length: int = int(self.replies.readline().split()[1])
        self.replies.readline()
        return json.loads(self.replies.read(length))

    def edit(self) -> None:
        self.document["version"] += 1
        changes = [{"text": f"{self.text}\n// {self.document['version']}\n"}]
        self.send(
            "textDocument/didChange",
            params={"textDocument": self.document, "contentChanges": changes},
        )

    def ask(self, method: str) -> str:
        name: str = f"{method} {self.document['version']}"
        everything = {
            "start": {"line": 0, "character": 0},
            "end": {"line": 10**6, "character": 0},
        }
        self.send(
            f"textDocument/{method}",
            id=name,
            params={"textDocument": self.document, "range": everything},
        )
        return name

    def await_diagnostics(self) -> None:
        while (
            self.receive().get("params", {}).get("version") != self.document["version"]
        ):
            pass


def main() -> int:
    binary, program, edited, *flags = sys.argv[1:]
    client = Client([binary, "lsp", *flags], Path(edited).resolve())
    client.await_diagnostics()
    times: list[tuple[float, float, float, float]] = []
    for _ in range(RUNS):
        start: float = time.perf_counter()
        subprocess.run(
            [binary, "check", program, *flags], check=True, capture_output=True
        )
        checked: float = time.perf_counter()
        client.edit()
        client.ask("semanticTokens/full")
        hints: str = client.ask("inlayHint")
        client.await_diagnostics()
        shown: float = time.perf_counter()
        while client.receive().get("id") != hints:
            pass
        hinted: float = time.perf_counter()
        for _ in range(BURST):
            time.sleep(TYPING)
            client.edit()
        typed: float = time.perf_counter()
        client.await_diagnostics()
        times.append(
            (
                checked - start,
                shown - checked,
                hinted - checked,
                time.perf_counter() - typed,
            )
        )
    client.server.kill()
    check, one, hint, burst = map(statistics.median, zip(*times, strict=True))
    print(f"check {check:.3f} s; hints after {hint:.3f} s")
    print(
        f"diagnostics after the last of {BURST} quick edits {burst:.3f} s, {burst / check:.2f} times"
    )
    print(f"diagnostics after one edit {one:.3f} s, {one / check:.2f} times")
    return int(one > 1.5 * check)


if __name__ == "__main__":
    sys.exit(main())
