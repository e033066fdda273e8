"""A hash of what the solver computes with, so that campaigns know when their runs are stale."""

import ast
import contextlib
import functools
import hashlib
import sys
from pathlib import Path

from stokesgmls._user_cache import user_cache

_DIGITS = 16


@functools.cache
def solver_fingerprint() -> str:
    """Comments, docstrings and layout do not count."""
    package = Path(__file__).parent
    paths = sorted(package.rglob("*.py"))
    sources = {path.relative_to(package).as_posix(): path.read_bytes() for path in paths}
    # Parsing takes a quarter of a second, and each job and each solve would do it.
    as_typed = hashlib.sha256(repr((sources, sys.version)).encode()).hexdigest()
    note = user_cache() / "fingerprints" / as_typed
    with contextlib.suppress(OSError, ValueError):
        if len(noted := note.read_text()) == _DIGITS and int(noted, 16):
            return noted
    fingerprint = _hash_of_code(sources)
    with contextlib.suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(fingerprint)
    return fingerprint


def _hash_of_code(sources: dict[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name, source in sources.items():
        tree = ast.parse(source)
        for node in ast.walk(tree):
            documented = ast.Module | ast.ClassDef | ast.FunctionDef
            if isinstance(node, documented) and ast.get_docstring(node) is not None:
                del node.body[0]
        digest.update(f"{name}\0{ast.unparse(tree)}\0".encode())
    return digest.hexdigest()[:_DIGITS]
