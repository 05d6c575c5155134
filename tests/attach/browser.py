"""Headless Chromium, driven by its DevTools protocol over a pair of pipes."""

import fcntl
import json
import os
import select
import shutil
import subprocess

from harness import TIMEOUT

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--window-size=1200,800",
         "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe"]
ITS_INPUT, ITS_OUTPUT = 3, 4


class Browser:
    def __init__(self, folder):
        (its_input, self.requests), (self.answers, its_output) = os.pipe(), os.pipe()

        def place_pipes():
            copies = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, ITS_OUTPUT + 1)
                      for end in (its_input, its_output)]
            os.dup2(copies[0], ITS_INPUT)
            os.dup2(copies[1], ITS_OUTPUT)

        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        self.process = subprocess.Popen(
            [shutil.which("chromium"), *FLAGS, *as_root, f"--user-data-dir={folder}"],
            preexec_fn=place_pipes, close_fds=False, stderr=subprocess.DEVNULL)
        os.close(its_input)
        os.close(its_output)
        self.unread, self.events, self.session, self.calls = b"", [], {}, 0
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in "Page", "Runtime", "Network":
            self.call(f"{domain}.enable")

    def close(self):
        os.close(self.requests)  # which ends it
        self.process.wait(TIMEOUT)
        os.close(self.answers)

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.answers], [], [], TIMEOUT)[0], "the browser hangs"
            more = os.read(self.answers, 1 << 16)
            assert more, "the browser has ended"
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        self.calls += 1
        request = {"id": self.calls, "method": method, "params": parameters, **self.session}
        os.write(self.requests, json.dumps(request).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.calls:
            pass
        assert "result" in answer, answer
        return answer["result"]

    def seen(self, event):
        return [message["params"] for message in self.events if message.get("method") == event]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        # The first frame may draw the page again, which would hide a tooltip.
        self.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True,
                           awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def mouse(self, element, *kinds):
        """`element` is an expression."""
        box = self.evaluate(f"{element}.getBoundingClientRect().toJSON()")
        for kind in kinds:
            self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", clickCount=1,
                      button="none" if kind == "Moved" else "left",
                      x=box["x"] + box["width"] / 2, y=box["y"] + box["height"] / 2)

    def hover(self, element):
        self.mouse(element, "Moved")

    def click(self, element):
        self.mouse(element, "Moved", "Pressed", "Released")
