"""What import-linter cannot hold of docs/architecture.md."""

import ast
from collections import Counter


def nodes_of(folder, kind):
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in folder.rglob("*.py"))
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def test_no_two_classes_of_the_library_have_one_name(root):
    names = Counter(node.name for node in nodes_of(root / "src/asap", ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_the_ros_nodes_use_only_the_public_api_and_their_interface(root):
    folders = (root / "src/asap_nodes/asap_nodes", root / "launch")
    modules = {node.module for folder in folders for node in nodes_of(folder, ast.ImportFrom)}
    packages = {module.split(".")[1] for module in modules if module.startswith("asap.")}
    assert packages == {"interface", "vision"}
