"""Follow tutorial.md, and renew its output and pictures: `python docs/make_tutorial.py`.

A block with a title is saved as that file. The lines of an `sh` block are run, and a `text` block right after it holds
their standard output. The pictures need the extra `test`, Chromium and `pdftoppm`.
"""

import contextlib
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from PIL import Image

from tracer._support.folders import config_folder
from tracer._support.wrapping import wrapped
from tracer.cli.main import main

DOCS = Path(__file__).resolve().parent
PAGE = DOCS / "tutorial.md"
STEP = re.compile(
    r'^```\w+ title="(?P<file>[^"]+)"\n(?P<content>.*?)^```$'
    r"|^```sh\n(?P<commands>.*?)^```$(?:\n\n```text\n(?P<output>.*?)^```$)?",
    re.M | re.S,
)
# Braille sketches need a terminal's font: their rows, the voltage axis, and any legend.
SKETCH = re.compile(r"(?:^.*│.*\n)+^.* V\n(?:^ {8,}\S.*\n)*", re.M)
COLUMNS = 80
WINDOW = {"width": 1100, "height": 750}
WIDEST_PICTURE = 1100  # pixels
COLOURS = 64
WEB_PAGES = {"campaign": "/campaigns/week", "module": "/modules/field-1"}


def run_command(*arguments):
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with mock.patch("sys.argv", ["tracer", *arguments]), contextlib.redirect_stdout(printed):
        try:
            main()
        except SystemExit as ending:
            if ending.code:
                raise
    return printed.buffer.getvalue().decode()


def as_shown(output):
    output = SKETCH.sub("(a sketch of the curve)\n", output.replace(str(Path.cwd()), "…"))
    lines = "\n".join(wrapped(line.rstrip(), COLUMNS) for line in output.splitlines())
    return re.sub(r"\n{3,}", "\n\n", lines).strip("\n") + "\n"


def follow(page, run=run_command):
    """Do every step in the current folder, and give the page with the output of this run."""

    def step(found):
        if found["file"]:
            folder = config_folder() if found["file"] == "laboratory.toml" else Path.cwd()
            (folder / found["file"]).write_text(found["content"], encoding="utf-8")
            return found[0]
        commands = [shlex.split(line)[1:] for line in found["commands"].splitlines()]
        output = "".join(run(*command) for command in commands)
        if found["output"] is None:
            return found[0]
        return f"```sh\n{found['commands']}```\n\n```text\n{as_shown(output)}```"

    # A simulated bench draws new noise each time; here every run draws the same.
    with mock.patch("secrets.randbits", return_value=1), mock.patch.dict(os.environ, COLUMNS=str(COLUMNS)):
        return STEP.sub(step, page)


def photograph_web_pages():
    from playwright.sync_api import sync_playwright

    serve = [sys.executable, "-m", "tracer", "serve", "--db", "tutorial.db", "--port", "0", "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            url = json.loads(server.stdout.readline())["url"].rstrip("/")
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=WINDOW)
            for name, path in WEB_PAGES.items():
                page.goto(url + path, wait_until="networkidle")
                page.locator(".main-svg").first.wait_for()
                page.screenshot(path=f"{name}.png")
        finally:
            server.terminate()


def keep_small(name):
    with Image.open(name) as picture:
        picture.thumbnail((WIDEST_PICTURE, picture.height), Image.Resampling.LANCZOS)
        picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(
            DOCS / "pictures" / name, optimize=True
        )


def renew():
    page = follow(PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8", newline="\n")
    photograph_web_pages()
    subprocess.run(["pdftoppm", "-png", "-r", "90", "-singlefile", "report.pdf", "report"], check=True)
    for name in re.findall(r"\]\(pictures/(.+?)\)", page):
        keep_small(name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
        os.environ["TRACER_HOME"] = str(Path(folder) / "home")
        renew()
