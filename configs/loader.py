"""Reads YAML settings into a schema, with errors that name the key and suggest the right one."""

import re
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..eeg.text import read_text
from ..errors import InputError, suggest

PRESETS = Path(__file__).parent / "presets"
MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000

Schema = TypeVar("Schema", bound=BaseModel)


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def load_yaml(source: str | Path, schema: type[Schema]) -> Schema:
    """Load a preset by its name, or a YAML file. Its key `extends` may name one to build on."""
    return validate(_read(_locate(source, Path()), ()), schema, f'Settings "{source}"')


def validate(content: Any, schema: type[Schema], origin: str) -> Schema:
    """Check `content` against `schema`; `origin` says in errors where it came from."""
    try:
        return schema.model_validate(_fold_keys(content, schema))
    except ValidationError as error:
        problems = dict.fromkeys(_explain(item, content, schema) for item in error.errors())
        raise InputError(f"{origin}: " + "\n  ".join(list(problems)[:5])) from None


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
    if key is None:
        return content
    base = _locate(str(content.pop(key)), path.parent)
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
    """Refuses a key given twice, where plain YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f'the key "{key.value}" is given twice', problem_mark=key.start_mark
                    )
                seen.add(key.value)
                if key.tag != "tag:yaml.org,2002:merge":
                    key.tag = "tag:yaml.org,2002:str"  # a seat called 01 or "no" keeps its name
        return super().construct_mapping(node, deep)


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


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the blocks that an annotation mentions, through unions, lists and mappings."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _fields(annotations: list[Any]) -> dict[str, list[Any]]:
    fields: dict[str, list[Any]] = {}
    for annotation in annotations:
        for section in _sections(annotation):
            for name, field in section.model_fields.items():
                fields.setdefault(field.alias or name, []).append(field.annotation)
    return fields


def _is_mapping(annotations: list[Any]) -> bool:
    """Whether the keys at this level are the user's own names."""
    return any(
        getattr(option, "__origin__", None) is dict
        for annotation in annotations
        for option in (annotation, *get_args(annotation))
    )


def _fold_keys(content: Any, *annotations: Any) -> Any:
    """Accept the schema's keys in any letter case, leaving the user's own names as they are."""
    if isinstance(content, list):
        return [_fold_keys(item, *annotations) for item in content]
    if not isinstance(content, dict):
        return content
    if _is_mapping(list(annotations)):
        inner = [section for annotation in annotations for section in _sections(annotation)]
        return {key: _fold_keys(value, *inner) for key, value in content.items()}
    fields = _fields(list(annotations))
    folded = {}
    for key, value in content.items():
        lower = str(key).lower()
        name = lower if lower in fields and lower not in content else key
        folded[name] = _fold_keys(value, *fields.get(name, ()))
    return folded


def _explain(error: ErrorDetails, content: Any, schema: type[BaseModel]) -> str:
    path: list[str] = []
    annotations: list[Any] = [schema]
    siblings: list[str] = []
    for position, part in enumerate(error["loc"], start=1):
        keys = {str(key).lower(): key for key in content} if isinstance(content, dict) else {}
        if isinstance(part, int) and isinstance(content, list):
            content = content[part]
        elif str(part).lower() in keys:
            content = content[keys[str(part).lower()]]
        elif not (error["type"] == "missing" and position == len(error["loc"])):
            # Not a key: pydantic names the member of a union that it tried.
            annotations = _tagged(annotations, str(part)) or annotations
            continue
        path.append(str(part))
        if _is_mapping(annotations):
            annotations = [section for item in annotations for section in _sections(item)]
        elif isinstance(part, str):
            fields = _fields(annotations)
            siblings, annotations = list(fields), fields.get(part, [])
    return _sentence(error, path, siblings)


def _tagged(annotations: list[Any], tag: str) -> list[Any]:
    return [
        section
        for annotation in annotations
        for section in _sections(annotation)
        if any(tag in get_args(field.annotation) for field in section.model_fields.values())
    ]


def _sentence(error: ErrorDetails, path: list[str], siblings: list[str]) -> str:
    key, value, context = ".".join(path), error["input"], error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return f'there is no setting "{key}". {suggest(path[-1], siblings)}'
        case "missing":
            return f'"{key}" is missing. Add it.'
        case "union_tag_not_found":
            return f'"{key}" lacks the key {context["discriminator"]}. Add it.'
        case "union_tag_invalid":
            choices = re.findall(r"'(.*?)'", context["expected_tags"])
            return f'"{key}" cannot be "{context["tag"]}". {suggest(context["tag"], choices)}'
        case "literal_error" if path[-1] == "format_version":
            return (
                f"format_version is {value}, and this Neurotide reads {context['expected']}. "
                "Upgrade Neurotide."
            )
        case "literal_error" if choices := re.findall(r"'(.*?)'", context["expected"]):
            return f'"{key}" cannot be "{value}". {suggest(str(value), choices)}'
        case "value_error":
            return f'"{key}": {context["error"]}' if key else str(context["error"])
        case "float_parsing" if re.fullmatch(r"-?\d+,\d+", str(value)):
            return f'"{key}" is {value}. Write a decimal point: {value.replace(",", ".")}.'
        case "tuple_type" | "list_type":
            return f'"{key}" must be a list, as in [{value}].'
        case "model_type" | "dict_type" | "model_attributes_type":
            return f'"{key}" must be a block of "key: value" lines, not {str(value)[:60]!r}.'
    rule = error["msg"][0].lower() + error["msg"][1:]
    return f'"{key}" is {str(value)[:60]}, but the {rule}.'
