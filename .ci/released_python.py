"""Checks that today's package has all that a release's had: ``released_python.py OLD_PACKAGE``.

The old sources are only read, as their native module is not built.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

import depthfuse


def promises(package: Path) -> set[str]:
    """A line for each public name, attribute, argument and keyword option."""
    trees = {file.stem: ast.parse(file.read_text(encoding="utf-8")) for file in package.glob("*.py")}
    definitions = {
        node.name: node
        for tree in trees.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef | ast.FunctionDef)
    }

    def fields(name: str) -> Iterator[ast.AnnAssign]:
        if isinstance(node := definitions.get(name), ast.ClassDef):
            for base in node.bases:
                yield from fields(ast.unparse(base))
            yield from (item for item in node.body if isinstance(item, ast.AnnAssign))

    def of_function(name: str, function: ast.FunctionDef) -> Iterator[str]:
        arguments = function.args
        defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
        pairs = list(
            zip(arguments.args + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
        )
        required = [argument.arg for argument, default in pairs if default is None]
        yield f"{name} {list(map(ast.unparse, function.decorator_list))} requires {required}"
        yield from (f"{name}({argument.arg} at {place})" for place, argument in enumerate(arguments.args))
        for argument, default in pairs:
            yield from of_keyword(name, argument.arg, argument.annotation)
            # A keyword option that is not given is 0 or None.
            if default and ast.unparse(default) not in ("0", "None"):
                yield f"{name}({argument.arg} is {ast.unparse(default)} by default)"
        if arguments.kwarg and isinstance(options := arguments.kwarg.annotation, ast.Subscript):
            for option in fields(ast.unparse(options.slice)):
                yield from of_keyword(name, ast.unparse(option.target), option.annotation)

    def of_name(name: str) -> Iterator[str]:
        yield name
        node = definitions.get(name)
        if isinstance(node, ast.FunctionDef):
            yield from of_function(name, node)
        elif node:
            names = (ast.unparse(field.target) for field in fields(name))
            yield from (f"{name}.{field}" for field in names if not field.startswith("_"))
            for item in ast.walk(node):
                if isinstance(item, ast.FunctionDef) and item in node.body and is_public(item.name):
                    yield from of_function(f"{name}.{item.name}", item)
                elif isinstance(item, ast.Attribute) and is_public(item.attr) and is_set_on_self(item):
                    yield f"{name}.{item.attr}"

    exported = [
        name
        for module in ("__init__", "distributed")
        for node in trees[module].body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"
        for name in ast.literal_eval(node.value)
    ]
    return {line for name in exported for line in of_name(name)}


def of_keyword(function: str, name: str, annotation: ast.expr | None) -> Iterator[str]:
    """It, and each choice that its type lists."""
    yield f"{function}({name}=)"
    for node in ast.walk(annotation) if annotation else ():
        if isinstance(node, ast.Constant) and node.value is not None:
            yield f"{function}({name}={node.value!r})"


def is_public(name: str) -> bool:
    return not name.startswith("_") or name.endswith("_")


def is_set_on_self(attribute: ast.Attribute) -> bool:
    return isinstance(attribute.ctx, ast.Store) and ast.unparse(attribute.value) == "self"


if __name__ == "__main__":
    old = promises(Path(sys.argv[1]))
    absent = {name for name in depthfuse.__all__ if not hasattr(depthfuse, name)}
    if missing := absent | (old - promises(Path(depthfuse.__file__).parent)):
        sys.exit("Python lacks these:\n" + "\n".join(sorted(missing)))
    print(f"Python keeps all {len(old)} names and arguments.")
