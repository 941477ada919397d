"""A user's function: finding it in its file, calling it, and saying where it failed."""

import ast
import contextlib
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.errors import InputError, suggest

Function = Callable[..., Any]


class Arguments(NamedTuple):
    """What a function takes after the series."""

    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()  # those whose default is None
    preset: tuple[str, ...] = ()  # those with any other default
    takes_any: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.required + self.optional + self.preset


@dataclass(frozen=True)
class InFile:
    """A function that a text such as "mine.py:my_gap" names. Only `load` runs the file."""

    file: str  # as the user wrote it
    name: str
    path: Path = field(compare=False)  # absolute, for a worker that has another folder
    source: bytes | None = field(default=None, compare=False, repr=False)

    @classmethod
    def named(cls, text: str) -> "InFile":
        file, _, name = text.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(
                f'Name a Python file and a function in it, as "mine.py:my_gap"; got {text!r}.'
            )
        return cls(file, name, Path(file).absolute())

    def as_it_stands(self) -> "InFile":
        """With the file's text, so that a later edit does not change it."""
        if self.source is not None:
            return self
        try:
            return InFile(self.file, self.name, self.path, self.path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {self.file}: {error.strerror}.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the text too, and a cache that hashes this sees every edit."""
        return InFile, (self.file, self.name, self.path, self.as_it_stands().source)

    def __deepcopy__(self, memo: Any) -> "InFile":
        return self

    def arguments(self) -> Arguments:
        """From the text alone. Where that does not tell, it may take anything."""
        with contextlib.suppress(SyntaxError, ValueError):
            return _written_arguments(self.as_it_stands().source, self.name)
        return Arguments(takes_any=True)

    def load(self) -> Function:
        source = self.as_it_stands().source
        with blaming(str(self.path), self.file):
            module = _module(self.path, source)
        if not callable(function := getattr(module, self.name, None)):
            known = [name for name, each in vars(module).items() if inspect.isfunction(each)]
            hint = suggest(self.name, known) if known else ""
            raise InputError(f"{self.file} has no function {self.name!r}. {hint}".strip())
        return function


@lru_cache(maxsize=32)
def _module(path: Path, source: bytes) -> types.ModuleType:
    """Python's own import would keep an edited file's old code, and leave a __pycache__."""
    module = types.ModuleType(f"own_code_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # where a dataclass looks for its module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@lru_cache(maxsize=32)
def _written_arguments(source: bytes, name: str) -> Arguments:
    found = [n for n in ast.parse(source).body if isinstance(n, ast.FunctionDef) and n.name == name]
    if not found or found[-1].decorator_list:
        return Arguments(takes_any=True)
    written = found[-1].args
    ordered = written.posonlyargs + written.args
    defaults = [None] * (len(ordered) - len(written.defaults)) + written.defaults
    pairs = zip(ordered + written.kwonlyargs, defaults + written.kw_defaults, strict=True)
    texts = {each.arg: default and ast.unparse(default) for each, default in list(pairs)[1:]}
    return Arguments(
        tuple(key for key, text in texts.items() if text is None),
        tuple(key for key, text in texts.items() if text == "None"),
        tuple(key for key, text in texts.items() if text not in (None, "None")),
        written.kwarg is not None,
    )


def arguments_of(function: Function) -> Arguments:
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled code may have no signature
        return Arguments()
    named = [p for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return Arguments(
        tuple(p.name for p in named if p.default is p.empty),
        tuple(p.name for p in named if p.default is None),
        tuple(p.name for p in named if p.default is not None and p.default is not p.empty),
        any(p.kind is p.VAR_KEYWORD for p in others),
    )


def name_of(function: Function | InFile) -> str:
    if isinstance(function, InFile):
        return function.name
    name = getattr(_innermost(function), "__name__", type(function).__name__)
    return name if name.isidentifier() else "Custom"


def call(function: Function | InFile, *given: Any, **named: Any) -> Any:
    if isinstance(function, InFile):
        path, shown = str(function.path), function.file
        function = function.load()
    else:
        inner: Any = _innermost(function)
        code = getattr(
            inner if inspect.isroutine(inner) else type(inner).__call__, "__code__", None
        )
        path = shown = code.co_filename if code else name_of(function)
    with blaming(path, shown):
        return function(*given, **named)


def _innermost(function: Function) -> Function:
    return _innermost(function.func) if isinstance(function, partial) else inspect.unwrap(function)


@contextlib.contextmanager
def blaming(path: str, shown: str) -> Iterator[None]:
    """An error in the block is told with the last line of the user's file that it went through."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        place, what = shown, str(error)
        if isinstance(error, SyntaxError) and error.filename == path:
            place, what = f"{shown}, line {error.lineno}", error.msg
        elif frames:
            inside = f", in {frames[-1].name}" if frames[-1].name.isidentifier() else ""
            place = f"{shown}, line {frames[-1].lineno}{inside}"
        raise InputError(f"{place}: {type(error).__name__}: {what}".removesuffix(": ")) from error
