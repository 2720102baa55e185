"""An editor on pygls' client. The environment variable FIXPLAN names the binary."""

import asyncio
import os
from collections import defaultdict
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path

BINARY = str(Path(os.environ.get("FIXPLAN", "target/debug/fixplan")).resolve())


class Editor:
    """Files are named by their paths in one folder, and places by the text that follows them."""

    def __init__(self, folder, loop):
        self.folder, self.loop, self.versions = folder, loop, defaultdict(int)
        self.texts, self.published, self.messages = {}, defaultdict(list), []

    def wait(self, awaitable):
        return self.loop.run_until_complete(asyncio.wait_for(awaitable, 120))

    def start(self, files, *flags):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            (self.folder / name).write_bytes(text.encode())
        self.texts.update(files)
        self.client = LanguageClient("test", "1")

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def hear(params):
            self.published[self.name(params.uri)].append(params)

        @self.client.feature(types.WINDOW_SHOW_MESSAGE)
        def show(params):
            self.messages.append(params.message)

        async def connect():
            await self.client.start_io(BINARY, "lsp", *flags, cwd=self.folder)
            greeting = types.InitializeParams(
                types.ClientCapabilities(), root_uri=self.folder.as_uri()
            )
            return await self.client.initialize_async(greeting)

        self.capabilities = self.wait(connect()).capabilities
        self.client.initialized(types.InitializedParams())
        self.open(next(iter(files)))

    def stop(self):
        async def leave():
            await self.client.shutdown_async(None)
            self.client.exit(None)
            return await self.client._server.wait()

        assert self.wait(leave()) == 0
        self.wait(self.client.stop())

    def uri(self, name):
        return (self.folder / name).as_uri()

    def name(self, uri):
        return str(Path(to_fs_path(uri)).relative_to(self.folder))

    def open(self, name):
        item = types.TextDocumentItem(self.uri(name), "datalog", 0, self.texts[name])
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def edit(self, name, text):
        self.texts[name] = text
        self.versions[name] += 1
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(
                    self.versions[name], self.uri(name)
                ),
                [types.TextDocumentContentChangeWholeDocument(text)],
            )
        )

    def until(self, condition):
        async def poll():
            while not condition():
                await asyncio.sleep(0.005)

        self.wait(poll())

    def diagnostics(self, name):
        """The text under each one of the latest version, with its message."""
        heard = self.published[name]
        self.until(lambda: heard and heard[-1].version in (None, self.versions[name]))
        return [(self.text(name, it.range), it.message) for it in heard[-1].diagnostics]

    def position(self, name, marked):
        """Where the `|` is in a piece of the text."""
        before = self.texts[name][
            : self.texts[name].index(marked.replace("|", "")) + marked.index("|")
        ]
        return types.Position(
            before.count("\n"), len(before.split("\n")[-1].encode("utf-16-le")) // 2
        )

    def offset(self, name, position):
        *above, line = self.texts[name].split("\n")[: position.line + 1]
        before = line.encode("utf-16-le")[: 2 * position.character].decode("utf-16-le")
        return sum(len(it) + 1 for it in above) + len(before)

    def text(self, name, span):
        return self.texts[name][
            self.offset(name, span.start) : self.offset(name, span.end)
        ]

    def send(self, method, name, marked=None, **more):
        if marked:
            more["position"] = self.position(name, marked)
        kind = types.METHOD_TO_TYPES[f"textDocument/{method}"][2]
        parameters = kind(
            text_document=types.TextDocumentIdentifier(self.uri(name)), **more
        )
        return self.client.protocol.send_request(f"textDocument/{method}", parameters)

    def ask(self, *arguments, **more):
        return self.wait(
            asyncio.wrap_future(self.send(*arguments, **more), loop=self.loop)
        )

    def places(self, locations):
        """The file and the line, from 1, of each."""
        return [(self.name(it.uri), it.range.start.line + 1) for it in locations]

    def renamed(self, name, marked, new):
        """The text of each file that the renaming changes."""
        texts = {}
        for uri, edits in self.ask(
            "rename", name, marked, new_name=new
        ).changes.items():
            file = self.name(uri)
            texts[file] = self.texts[file]
            for edit in reversed(edits):
                start, end = (
                    self.offset(file, edit.range.start),
                    self.offset(file, edit.range.end),
                )
                texts[file] = texts[file][:start] + edit.new_text + texts[file][end:]
        return texts

    def hints(self, name):
        """By their lines, from 1."""
        everything = types.Range(types.Position(0, 0), types.Position(10**6, 0))
        return {
            it.position.line + 1: it.label
            for it in self.ask("inlayHint", name, range=everything)
        }


@pytest.fixture
def editor(tmp_path):
    (folder := tmp_path.resolve() / "my rülés").mkdir()
    loop = asyncio.new_event_loop()
    editor = Editor(folder, loop)
    yield editor
    editor.stop()
    loop.close()
