"""A hash of what the solver computes with, so that campaigns know when their runs are stale."""

import ast
import functools
import hashlib
from pathlib import Path


@functools.cache
def solver_fingerprint() -> str:
    """Comments, docstrings and layout do not count."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            documented = ast.Module | ast.ClassDef | ast.FunctionDef
            if isinstance(node, documented) and ast.get_docstring(node) is not None:
                del node.body[0]
        digest.update(f"{path.relative_to(package).as_posix()}\0{ast.unparse(tree)}\0".encode())
    return digest.hexdigest()[:16]
