"""Checksums of the project's own source files."""

import ast
import hashlib
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from linearize.base import LOADED_AT


@cache
def package_digest(packages: tuple[str, ...]) -> bytes | None:
    """A digest of every module of the packages, as in `module_digest`."""
    roots = [Path(root) for package in packages for root in sys.modules[package].__path__]
    listed = (sorted(root.rglob("*.py"), key=Path.as_posix) for root in roots)
    return _digest(file for files in listed for file in files)


@cache
def module_digest(module: str) -> bytes | None:
    """A digest of the module, and of all those of the project that it imports, directly or not.

    It is None if a file has changed since the package was loaded, perhaps in its older version.
    """
    packages = {module.partition(".")[0], "linearize"}
    seen, waiting, files = {module}, [module], []
    for name in waiting:
        if file := _source_file(name):
            files.append(file)
            for other in _imported_by(file):
                if other not in seen and other.partition(".")[0] in packages:
                    seen.add(other)
                    waiting.append(other)
    return _digest(files) if _source_file(module) else None


def _digest(files: Iterable[Path]) -> bytes | None:
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
        if LOADED_AT < file.stat().st_ctime <= time.time():
            return None
    return digest.digest()


def _source_file(module: str) -> Path | None:
    """The file of a module, found without importing it."""
    package, *inner = module.split(".")
    for root in getattr(sys.modules[package], "__path__", ()):
        for file in (Path(root, *inner, "__init__.py"), Path(root, *inner).with_suffix(".py")):
            if file.is_file():
                return file
    return None


@cache
def _imported_by(file: Path) -> list[str]:
    return list(_imported_names(ast.parse(file.read_bytes())))


def _imported_names(tree: ast.AST) -> Iterator[str]:
    """Every name that could be a module. The project has no relative imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
