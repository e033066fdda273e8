"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?:Save this as\s+`([^`]+)`:\s+)?```(sh|python|yaml)\n(.*?)```", re.DOTALL)


def follow(page, folder):
    """Runs a page's blocks in one shell, as a reader would."""
    script = ["set -e"]
    for path, language, code in BLOCK.findall((ROOT / "docs" / page).read_text()):
        saving, running = (
            f"printf %s {shlex.quote(code)} > {path}",
            f"python -c {shlex.quote(code)}",
        )
        script.append({"sh": code, "yaml": saving * bool(path), "python": running}[language])
    done = subprocess.run(
        ["bash", "-c", "\n".join(script)], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_tutorial(tmp_path):
    follow("tutorial.md", tmp_path)
    results = tmp_path / "study/results/desktop/sinking"
    assert (pd.read_csv(results / "bodies.csv").velocity_y < 0).sum() == 3
    assert list(results.glob("figures/*.png"))


def test_the_api_example(tmp_path):
    turning, *_ = follow("outputs.md", tmp_path).split()
    assert float(turning) == pytest.approx(0.75 / 3.14159, rel=1e-3)


def test_the_example_of_a_scripts_forces(tmp_path):
    assert 0.1 < float(follow("forces.md", tmp_path).strip("[ ").split()[0]) < 0.2


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            # As GitHub names them, without their punctuation.
            words = (re.sub(r"[^\w -]", "", heading.lower()) for heading in headings)
            assert anchor in [own.replace(" ", "-") for own in words]
