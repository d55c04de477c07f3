"""Lists in ROS parameters, as people write them.

ROS refuses `[5, 0, 0.3]` and `[x, y]`, since it takes 5 for an integer and y for true, and a list has only one type.
So it is handed each list as one text, in JSON, with each entry spelt as it was written.
"""

import json
from pathlib import Path
from typing import Any

import yaml


def _entries(node: Any) -> Any:
    if isinstance(node, yaml.SequenceNode):
        return [_entries(entry) for entry in node.value]
    return node.value if isinstance(node, yaml.ScalarNode) else None


def _with_lists_as_text(node: Any) -> Any:
    if isinstance(node, yaml.MappingNode):
        return yaml.MappingNode(node.tag, [(key, _with_lists_as_text(value)) for key, value in node.value])
    if isinstance(node, yaml.SequenceNode):
        return yaml.ScalarNode("tag:yaml.org,2002:str", json.dumps(_entries(node)), style="'")
    return node


def _rule(rule: str) -> str:
    """For `name:=value`."""
    name, _, value = rule.partition(":=")
    if not value.lstrip().startswith("["):
        return rule
    try:
        return f"{name}:={yaml.serialize(_with_lists_as_text(yaml.compose(value)))}"
    except yaml.YAMLError as cause:
        raise ValueError(f"the ROS parameter `{name}` is not a list such as [1, 2]: {cause}") from cause


def _file(path: str, copy: Path) -> str:
    try:
        with open(path, "rb") as file:
            documents = [_with_lists_as_text(own) for own in yaml.compose_all(file)]
    except (OSError, yaml.YAMLError) as cause:
        raise ValueError(f"cannot read the ROS parameters in {path}: {cause}") from cause
    copy.parent.mkdir()
    copy.write_text(yaml.serialize_all(documents), encoding="utf-8")
    return str(copy)


def rewritten(arguments: list[str], folder: Path) -> list[str]:
    """The command's arguments, with a copy in `folder` in place of each file of parameters."""
    result = list(arguments)
    for index, (flag, argument) in enumerate(zip(arguments, arguments[1:], strict=False), 1):
        if flag in ("-p", "--param"):
            result[index] = _rule(argument)
        elif flag == "--params-file":
            result[index] = _file(argument, folder / str(index) / Path(argument).name)
    return result
