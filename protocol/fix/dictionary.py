"""Our data dictionary in QuickFIX's XML, printed from the tables that the codec itself reads."""

from typing import Final

from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.fields import FIELDS, FIRST_CUSTOM_TAG, GROUPS, HEADER, TRAILER

_REQUIRED_AROUND_BODY: Final = (8, 9, 35, 49, 56, 34, 52, 10)
_ONLY_IN_42: Final = (tags.EXEC_TRANS_TYPE, tags.RULE80A, tags.EXEC_BROKER)
_FIRST_TAG_AFTER_42: Final = 447


def quickfix_dictionary(version: int) -> str:
    lines = [f'<fix type="FIX" major="4" minor="{version % 10}" servicepack="0">', " <header>"]
    for tag in HEADER:
        lines += _member(tag, tag in _REQUIRED_AROUND_BODY, version, 2)
    lines += [" </header>", " <messages>"]
    for code, layout in msgtypes.LAYOUTS.items():
        if not msgtypes.is_defined(code, version):
            continue
        category = "admin" if msgtypes.is_session_level(code) else "app"
        lines.append(f'  <message name="{layout.name}" msgtype="{chr(code)}" msgcat="{category}">')
        for tag in (*layout.required, *layout.optional):
            lines += _member(tag, tag in layout.required, version, 3)
        lines.append("  </message>")
    lines += [" </messages>", " <trailer>"]
    for tag in TRAILER:
        lines += _member(tag, tag in _REQUIRED_AROUND_BODY, version, 2)
    lines += [" </trailer>", " <components/>", " <fields>"]
    for tag, (name, type_name) in FIELDS.items():
        if _exists(tag, version):
            lines.append(f'  <field number="{tag}" name="{name}" type="{type_name}"/>')
    return "\n".join([*lines, " </fields>", "</fix>", ""])


def _exists(tag: int, version: int) -> bool:
    if version == msgtypes.FIX42:
        return tag < _FIRST_TAG_AFTER_42 or tag >= FIRST_CUSTOM_TAG
    return tag not in _ONLY_IN_42


def _member(tag: int, required: bool, version: int, depth: int) -> list[str]:
    if not _exists(tag, version):
        return []
    indent = " " * depth
    attributes = f'name="{FIELDS[tag][0]}" required="{"Y" if required else "N"}"'
    if tag not in GROUPS:
        return [f"{indent}<field {attributes}/>"]
    members = [line for member in GROUPS[tag] for line in _member(member, False, version, depth + 1)]
    return [f"{indent}<group {attributes}>", *members, f"{indent}</group>"]
