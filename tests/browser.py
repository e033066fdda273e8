"""Headless Chromium, asked about a page that has been moved away from its folder."""

import html
import json
import shutil
import subprocess

import pytest

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")


def evaluate(page, expression, scratch):
    probe = f"onload = () => document.body.textContent = JSON.stringify({expression})"
    (moved := scratch / "moved.html").write_text(f"{page.read_text()}<script>{probe}</script>")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *flags, f"--user-data-dir={scratch / 'profile'}", moved.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    return json.loads(html.unescape(dom.partition("<body>")[2].partition("</body>")[0]))
