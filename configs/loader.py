"""Reads YAML presets and files, as people save them and within limits."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from ..eeg.text import read_text
from ..errors import InputError, suggest
from .validation import Schema, validate

PRESETS = Path(__file__).parent / "presets"
MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000
_PIPELINE_KEYS = {"preprocessing", "study", "training"}


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def load_yaml(source: str | Path, schema: type[Schema]) -> Schema:
    """Load a preset by its name, or a YAML file. Its key `extends` may name one to build on."""
    content = _read(_locate(source, Path()), ())
    if _PIPELINE_KEYS & content.keys() - schema.model_fields.keys():
        raise InputError(
            f'"{source}" is a batch pipeline, for extract, study and train. To serve it, train a '
            "model with it and pass that as --model."
        )
    return validate(content, schema, f'Settings "{source}"')


def _locate(source: str | Path, folder: Path) -> Path:
    if (folder / source).is_file():
        return folder / source
    if str(source).lower() in preset_names():
        return PRESETS / f"{str(source).lower()}.yaml"
    raise InputError(
        f'"{source}" is neither a settings file nor a preset. '
        + suggest(str(source), preset_names())
    )


def _read(path: Path, readers: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in readers or len(readers) > MAX_DEPTH:
        raise InputError(f'Settings "{path}" extend themselves. Remove the loop under "extends".')
    content = _parse(read_text(path, max_bytes=MAX_BYTES), path)
    key = next((key for key in content if str(key).lower() == "extends"), None)
    named = None if key is None else content.pop(key)
    if named is None:
        return content
    base = _locate(str(named), path.parent)
    return _merge(_read(base, (*readers, path.resolve())), content)


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`: blocks merge key by key, and anything else is replaced."""
    merged = dict(base)
    spelling = {str(key).lower(): key for key in base}
    for key, value in changes.items():
        key = spelling.get(str(key).lower(), key)
        both_blocks = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both_blocks else value
    return merged


class _Loader(yaml.SafeLoader):
    """YAML without its traps: a key given twice is refused, and names stay as they were written."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value.casefold() in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f'the key "{key.value}" is given twice', problem_mark=key.start_mark
                    )
                seen.add(key.value.casefold())
                if key.tag != "tag:yaml.org,2002:merge":
                    key.tag = "tag:yaml.org,2002:str"  # a seat called "no" is not False
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        value = super().construct_object(node, deep)
        # YAML reads the serial number 0012 as 10. As text it can still become a number if need be.
        altered = node.tag.endswith((":int", ":float")) and str(value) != node.value
        return node.value if altered or node.tag.endswith(":timestamp") else value


def _parse(text: str, path: Path) -> dict[str, Any]:
    # Editors leave these behind, and YAML would refuse them or make them part of a value.
    text = re.sub(r"[ \t]+$", "", text.replace("\xa0", " "), flags=re.MULTILINE)
    try:
        _check_size(text, path)
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        remedy = "Indent with spaces, not tabs." if "\\t" in str(error.problem) else "Correct it."
        raise InputError(f'Settings "{path}", line {line}: {error.problem}. {remedy}') from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f'Settings "{path}" are not valid YAML: {error}') from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f'Settings "{path}" must be lines of the form "key: value".')
    return content or {}


def _check_size(text: str, path: Path) -> None:
    """Measure the document as its aliases would expand, before anything is built."""
    sizes: dict[str | None, float] = {}
    opened: list[tuple[str | None, float]] = []
    total = 0.0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            total += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            sizes[event.anchor] = float("inf")  # an alias inside its own anchor never ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before + 1
        else:
            total += 1
        if len(opened) > MAX_DEPTH or total > MAX_VALUES:
            raise InputError(
                f'Settings "{path}" exceed the limits of {MAX_DEPTH} levels of nesting and '
                f"{MAX_VALUES:,} values. Check that this is a settings file."
            )
