"""YAML text to a checked Description, and back."""

import difflib
import re
import typing
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bisarcli.description.geodesy import LocalFrame, geodetic_to_ecef
from bisarcli.description.overrides import Location, Override, dotted
from bisarcli.description.schema import Description, Origin, Place, Platform, Section, Target
from bisarcli.errors import BisarError, about

MAX_VALUES = 2_000_000  # after aliases are expanded
MAX_DEPTH = 20
MAX_REPEATED_CHARACTERS = 20_000_000  # that aliases may add, beyond a second copy of the whole text

Description.model_rebuild()  # one validator for all sections, built now, before a stage waits for its input

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NOTHING = {"", "~", "null", "Null", "NULL"}
_SET = 0  # in place of the line number of a key from `--set`
_UNWRITTEN = -1  # in place of the line number of a key from no file at all
Completion = Callable[[dict[str, Any]], None]  # adds what a recording itself says, before the values are checked
AnySection = TypeVar("AnySection", bound=Section)


def parse_description(
    text: str, complete: Completion | None = None, overrides: Sequence[Override] = (), *, written: bool = True
) -> Description:
    """Parse and check the YAML text of a scenario, acquisition or sidecar file. Tables that it names stay unread.

    ``overrides`` change keys, and ``complete`` then adds what a recording itself says. If a person has ``written`` the
    text, errors give its line numbers.
    """
    root = _compose(text)
    lines: dict[Location, int] = {}
    values = _plain(root, (), lines)
    if not written:
        lines = {(): _UNWRITTEN}
    for override in overrides:
        _override(values, override, lines)
    if complete:
        complete(values)
    for role in ("transmitter", "receiver"):
        if _convert_geodetic(values.get(role), (role,), values.get("origin"), lines):
            values[role].setdefault("velocity_mps", [0, 0, 0])
    if isinstance(values.get("targets"), list):
        for index, target in enumerate(values["targets"]):
            _convert_geodetic(target, ("targets", index), values.get("origin"), lines)
    return _checked(Description, values, (), lines)


def _override(values: dict[str, Any], override: Override, lines: dict[Location, int]) -> None:
    """Apply one `--set`, whose value is read as in a file, and mark its keys in ``lines`` so that errors name it."""
    with about(f"--set {dotted(override.where)}"):
        try:
            _check_size(override.text)
            node = yaml.compose(override.text, _Loader)
        except (yaml.YAMLError, ValueError):
            node = None
        if node is None:
            raise BisarError(
                f"{_short(override.text)} is not valid YAML. Write a list as [a, b], a section as {{a: 1}}."
            )
        place = override.apply(values, _plain(node, override.where, {}))
    for known in [known for known in lines if known[: len(place)] == place]:
        del lines[known]
    for end in range(1, len(place) + 1):
        lines.setdefault(place[:end], _SET)


def _at(where: Location, lines: dict[Location, int]) -> str:
    """Return how a message names a key: dotted, after the line or the option that gave it."""
    enclosing = where
    while enclosing not in lines:
        enclosing = enclosing[:-1]
    line = lines[enclosing]
    if line == _SET:
        return f"--set {dotted(where)}"
    text = dotted(where) if line == _UNWRITTEN else f"line {line}: {dotted(where)}"
    if any(at == _SET and known[: len(where)] == where for known, at in lines.items()):
        text += ", as --set leaves it"
    return text


def _convert_geodetic(keys: Any, where: Location, origin: Any, lines: dict[Location, int]) -> bool:
    """Turn a section's latitude, longitude and height into its position_m, and say whether it had them."""
    if not isinstance(keys, dict) or not keys.keys() & Place.model_fields.keys():
        return False
    with about(_at(where, lines)):
        if keys.keys() & {"position_m", "track"}:
            raise BisarError("give latitude_deg, longitude_deg and height_m in place of position_m or track, not both.")
        if origin is None:
            raise BisarError("a latitude and longitude need the scene's place on the Earth. Add the origin section.")
    place = _checked(Place, {key: keys.pop(key) for key in Place.model_fields if key in keys}, where, lines)
    ecef_m = geodetic_to_ecef(np.array([place.latitude_deg, place.longitude_deg, place.height_m]))
    keys["position_m"] = LocalFrame(_checked(Origin, origin, ("origin",), lines)).from_ecef(ecef_m).tolist()
    return True


def _checked(section: type[AnySection], values: Any, where: Location, lines: dict[Location, int]) -> AnySection:
    """Validate ``values`` as a section, and turn pydantic's errors into one message that names the cause."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        # A misspelt key also leaves a key missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        first["loc"] = (*where, *first["loc"])
        raise BisarError(_explain(first, lines)) from None


def _compose(text: str) -> yaml.MappingNode:
    """Parse YAML text into its tree of nodes, which keep their line numbers."""
    try:
        _check_size(text)
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.splitlines()[line : line + 1])
        fix = "Indent with spaces, not tabs." if tabbed else "Check the indentation, colons and brackets there."
        raise BisarError(f"line {line + 1}: not valid YAML ({error.problem}). {fix}") from None
    except (yaml.YAMLError, ValueError):
        raise BisarError("it holds characters that are not text. Give a YAML file.") from None
    if not isinstance(root, yaml.MappingNode):
        raise BisarError("it holds no keys, such as radar and transmitter. `bisar example` lists whole files.")
    return root


def _check_size(text: str) -> None:
    """Count values, characters and depth from the parser's events, before any alias is expanded."""
    values = 0
    characters = 0
    sizes: dict[str | None, tuple[int, int]] = {}  # the values and the characters under each anchor
    opened: list[tuple[str | None, int, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            inside_itself = any(anchor == event.anchor for anchor, _, _ in opened)
            more_values, more_characters = sizes.get(event.anchor, (1, 0))
            values += MAX_VALUES + 1 if inside_itself else more_values
            characters += more_characters
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, characters))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, characters_before = opened.pop()
            sizes[anchor] = (values - values_before, characters - characters_before)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = (1, len(event.value))
            values += 1
            characters += len(event.value)
        if characters > 2 * len(text) + MAX_REPEATED_CHARACTERS:
            raise BisarError(
                f"its aliases repeat text past the limit of {MAX_REPEATED_CHARACTERS:,} characters. Shorten what they "
                "stand for, or put a table in a file and name that."
            )
        if values > MAX_VALUES or len(opened) > MAX_DEPTH:
            raise BisarError(
                f"it passes the limit of {MAX_VALUES:,} values (aliases expanded) or {MAX_DEPTH} levels of "
                "nesting. Use target_grids or clutter for large scenes."
            )


def _plain(node: yaml.Node, where: Location, lines: dict[Location, int]) -> Any:
    """Return a node as lists, dictionaries and text, and note each key's line in ``lines``.

    Numbers stay text for the schema to read, so that 100e6 and 010 are decimal.
    """
    lines.setdefault(where, node.start_mark.line + 1)
    if len(where) > MAX_DEPTH:
        raise BisarError(f"line {lines[where]}: it passes the limit of {MAX_DEPTH} levels of nesting.")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*where, index), lines) for index, item in enumerate(node.value)]
    if not isinstance(node, yaml.MappingNode):
        if not getattr(node, "style", None) and node.value in _NOTHING:
            return None
        # Papers and word processors set the minus sign as a character of its own.
        return re.sub(r"^[−–](?=[\d.])|(?<=\d[eE])[−–]", "-", node.value)
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    seen: dict[str, int] = {}
    for key_node, value_node in node.value:
        key = str(key_node.value)
        line = key_node.start_mark.line + 1
        if key in seen:
            raise BisarError(f"line {line}: {dotted((*where, key))} is also given on line {seen[key]}. Keep one.")
        seen[key] = line
        lines[(*where, key)] = line
        value = _plain(value_node, (*where, key), lines)
        sources = value if isinstance(value, list) else [value]
        if key == "<<" and all(isinstance(source, dict) for source in sources):
            merged = {name: item for source in reversed(sources) for name, item in source.items()}
        else:
            own[key] = value
    return {key: value for key, value in (merged | own).items() if value is not None}


def _explain(detail: ErrorDetails, lines: dict[Location, int]) -> str:
    """Return the message for one of pydantic's errors: where it is, what is wrong, and how to mend it."""
    where = detail["loc"]
    kind = detail["type"]
    given = detail["input"]
    if kind == "missing" and isinstance(where[-1], int):
        where = where[:-1]
        problem = "it has too few values. Positions and velocities are [x, y, z]."
    elif kind == "missing":
        problem = "it is missing. Add it."
    elif kind == "extra_forbidden":
        problem = _unknown_key(where, lines.get(where, _UNWRITTEN) > 0)
    elif kind == "value_error":
        problem = detail["msg"].removeprefix("Value error, ")
        if not where:  # a check across sections names the one to look at
            section, _, problem = problem.partition(": ")
            where = (section,)
    elif kind in ("float_parsing", "float_type", "finite_number"):
        problem = f"{_short(given)} is not a number. Write it like 9.65e9: a decimal point, and the key's own unit."
    elif kind == "too_long":
        problem = "it has too many values. Separate values with commas, and use a decimal point."
    elif kind == "tuple_type":
        problem = f"{_short(given)} is not a list. Write [a, b, c], or one '- ' item a line."
    elif kind == "model_type":
        problem = f"{_short(given)} is not a section. Indent its keys below it: {', '.join(_keys(where))}."
    else:
        problem = f"{_short(given)} is not allowed. {detail['msg'].replace('Input', 'It')}."
    return f"{_at(where, lines)}: {problem}"


def _unknown_key(where: Location, written: bool) -> str:
    """Return the advice for an unknown key: the section that it belongs in, or else the nearest spelling."""
    key = str(where[-1])
    known = _keys(where[:-1])
    homes = [section for section in Description.model_fields if key in _keys((section,))]
    if not written and (homes or key in Description.model_fields):
        return f"unknown key. Did you mean {' or '.join(f'{home}.{key}' for home in homes) or key}?"
    if key in Description.model_fields:
        return "it belongs at the top level. Remove its indentation."
    if homes:
        return f"it belongs under {' or '.join(homes)}. Move or indent it."
    close = difflib.get_close_matches(key.lower(), known, n=1)
    return f"unknown key. Did you mean {close[0]}?" if close else f"unknown key. Use one of {', '.join(known)}."


def _keys(where: Location) -> list[str]:
    """Return the keys that the section at ``where`` may have."""
    section: type[Section] | None = Description
    for key in where:
        if section and isinstance(key, str):
            section = _section_in(section.model_fields[key].annotation)
    if section is None:
        return []
    return [*section.model_fields, *(Place.model_fields if section in (Platform, Target) else ())]


def _section_in(annotation: Any) -> type[Section] | None:
    """Return the class of section that a type such as ``tuple[Target, ...]`` holds, or None."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


def _short(value: object) -> str:
    text = repr(value)
    return text if len(text) < 50 else text[:46] + "..."


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


def _represent_sequence(dumper: yaml.SafeDumper, items: Sequence[Any]) -> yaml.Node:
    inline = not any(isinstance(item, dict) for item in items)
    return dumper.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=inline)


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style="|" if "\n" in text else None)


_Dumper.add_representer(list, _represent_sequence)
_Dumper.add_representer(str, _represent_text)


def dump_description(description: Description) -> str:
    """Return the YAML text that ``parse_description`` reads back as the same values."""
    values = {key: value for key, value in description.model_dump(mode="json", exclude_none=True).items() if value}
    return str(yaml.dump(values, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120))
