"""Tint, by way of Chromium's WebGPU. Unlike naga it enforces WGSL's rules of uniformity."""

import json
import os
import shutil
import subprocess
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from compilers import FAILED, NOT_RUN, Verdict

PATIENCE_SECONDS = 120
# It posts one text of errors for each kernel, or a single text if it has no WebGPU.
PAGE = """<script>
async function errors(device, code) {
  const info = await device.createShaderModule({ code }).getCompilationInfo();
  const faults = info.messages.filter(one => one.type != "warning");
  return faults.map(one => `${one.lineNum}: ${one.message}`).join("\\n");
}
Promise.resolve()
  .then(() => navigator.gpu.requestAdapter())
  .then(adapter => adapter.requestDevice())
  .then(device => Promise.all(KERNELS.map(code => errors(device, code))))
  .catch(String)
  .then(answer => fetch("/", { method: "POST", body: JSON.stringify(answer) }));
</script>"""


def tint(kernels: list[str], folder: Path) -> list[Verdict]:
    browser = shutil.which("chromium")
    if not browser:
        return [Verdict(NOT_RUN, "Tint needs chromium")] * len(kernels)
    page, answers = PAGE.replace("KERNELS", json.dumps(kernels).replace("<", "\\u003c")).encode(), []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(page)

        def do_POST(self) -> None:
            answers.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def log_message(self, *_: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.timeout = PATIENCE_SECONDS
        server.handle_timeout = lambda: answers.append("Chromium did not answer")
        flags = ["--headless", "--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"]
        flags += ["--enable-unsafe-swiftshader", f"--user-data-dir={folder / 'profile'}"]
        # It has no business on the network, and refuses to run as root within its sandbox.
        flags += [
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        flags += ["--no-sandbox"] * (os.getuid() == 0)
        address = f"http://127.0.0.1:{server.server_port}/"
        with subprocess.Popen([browser, *flags, address], stderr=subprocess.DEVNULL) as process:
            while not answers:
                server.handle_request()
            process.terminate()
    found = [answers[0]] * len(kernels) if isinstance(answers[0], str) else answers[0]
    return [Verdict(FAILED, errors) if errors else Verdict("ok") for errors in found]
