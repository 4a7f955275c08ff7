"""How many deliberate breaks of the statistical code the README's tests notice.

`python -m benchmarks.breaks [SEED]` takes up to five minutes for each of its twenty breaks. They
are made in a copy of the tree, and the same seed draws other places once the source has changed.
"""

import ast
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ["answers", "checking", "fitting", "models", "outliers", "posterior", "questions"]
PAIRS = [(ast.Add, ast.Sub), (ast.Mult, ast.Div)]
PAIRS += [(ast.Lt, ast.Gt), (ast.LtE, ast.GtE), (ast.Eq, ast.NotEq)]
OPPOSITE = dict(PAIRS) | {second: first for first, second in PAIRS}


def operators(tree: ast.AST) -> Iterator[ast.AST]:
    """Arithmetic, comparisons and signs; not the joining of text, where a break only crashes."""
    for node in ast.walk(tree):
        match node:
            case ast.BinOp(op=op) | ast.AugAssign(op=op) if type(op) in OPPOSITE:
                if not any(map(is_text, ast.iter_child_nodes(node))):
                    yield node
            case ast.Compare(ops=[op, *_]) if type(op) in OPPOSITE:
                yield node
            case ast.UnaryOp(op=ast.USub()):
                yield node


def is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)


def breaks(seed: int, size: int = 20) -> Iterator[tuple[Path, int, str, str]]:
    """The file, the line, the change in words, and the file's broken text."""
    files = sorted(path for name in FOLDERS for path in (ROOT / "analytic" / name).glob("*.py"))
    places = [(path, k) for path in files for k, _ in enumerate(operators(parsed(path)))]
    random.Random(seed).shuffle(places)
    for path, k in places[:size]:
        node = list(operators(tree := parsed(path)))[k]
        before = ast.unparse(node)
        if isinstance(node, ast.Compare):
            node.ops[0] = OPPOSITE[type(node.ops[0])]()
        else:
            node.op = OPPOSITE.get(type(node.op), ast.UAdd)()
        change = f"{before} → {ast.unparse(node)}"
        yield path.relative_to(ROOT), node.lineno, change, ast.unparse(tree)


def parsed(path: Path) -> ast.Module:
    return ast.parse(path.read_text("utf-8"))


def main(seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(ROOT, Path(folder, "tree"), ignore=shutil.ignore_patterns(".*"))
        command = [sys.executable, "-B", "-m", "pytest", "-qx", "-n", "2"]
        subprocess.run(command, cwd=copy, check=True)  # or every break would seem to be caught
        for path, line, change, text in breaks(seed):
            (copy / path).write_text(text, "utf-8")
            caught = subprocess.run(command, cwd=copy, capture_output=True).returncode
            shutil.copy(ROOT / path, copy / path)
            print("caught  " if caught else "SURVIVED", f"{path}:{line}", change, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
