"""The part of the surface that a build declares: in signatures, schemas and dictionaries.

This runs against every release, so it asks only in ways that the first one answers.
"""

import contextlib
import enum
import importlib.util
import inspect
import io
import json
import re
import runpy
import sys
import tomllib
import typing
from decimal import Decimal
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import typer

from longlife import testkit
from longlife.config.schema import Config
from longlife.testkit import plugin
from tests.harness import FIX_VERSIONS

_PROTOCOLS = {"__enter__", "__exit__", "__aenter__", "__aexit__", "__getitem__", "__iter__", "__len__"}
_TERMS = {"side": "SIDE", "type": "TYPE", "peg": "PEG", "time_in_force": "TIME_IN_FORCE"}
_TERMS |= {"--type": "TYPE", "--peg": "PEG", "--tif": "TIME_IN_FORCE"}
_BOUNDS = {
    ">=": ("minimum", "exclusiveMinimum", "minLength", "minItems"),
    "<=": ("maximum", "exclusiveMaximum", "maxLength", "maxItems"),
}
_LEAST_SETTINGS = {
    "symbols": [{"name": "A"}],
    "members": [{"mpid": "FIRM"}],
    "ports": [{"name": "p", "port": 1, "member": "FIRM"}],
}


def add_test_kit(surface):
    for name in testkit.__all__:
        kind = getattr(testkit, name)
        bases = (base.__name__ for base in kind.__mro__[1:-1] if base.__module__ in ("builtins", "collections.abc"))
        surface.add("longlife.testkit", name, *bases)
        _add_parameters(surface, f"{name}()", kind.__init__)
        for base in (base for base in kind.__mro__ if base.__module__.startswith("longlife.")):
            assigned = re.findall(r"\bself\.(\w+)(?=(?:, self\.\w+)*(?:: [^=\n]+)? = )", inspect.getsource(base))
            for member in (*inspect.get_annotations(base), *assigned, *vars(base)):
                if not member.startswith("_") or member in _PROTOCOLS:
                    _add_member(surface, name, member, getattr(kind, member, None))


def _add_member(surface, owner, name, member):
    if inspect.isroutine(member):
        surface.add(owner, name, "async" if inspect.iscoroutinefunction(member) else "method")
        if name not in _PROTOCOLS:
            _add_parameters(surface, f"{owner}.{name}()", member)
    else:
        surface.add(owner, name, "attribute")


def _add_parameters(surface, subject, function):
    if not inspect.isfunction(function) and not inspect.ismethod(function):
        return
    surface[subject] = {}
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters, 1):
        if typing.get_origin(each.annotation) is typing.Unpack:
            for name, kind in typing.get_args(each.annotation)[0].__annotations__.items():
                surface.add(subject, name, *_choices(kind), *_words_for(name))
        elif each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            surface.add(subject, "*" if each.kind is each.VAR_POSITIONAL else "**")
        else:
            default = "required" if each.default is each.empty else f"={each.default!r}"
            position = each.kind is not each.KEYWORD_ONLY and f"#{place}"
            surface.add(subject, each.name, position, default, *_choices(each.annotation), *_words_for(each.name))


def _choices(annotation):
    if isinstance(annotation, enum.EnumType):
        return [json.dumps(member.value) for member in annotation]
    if typing.get_origin(annotation) is typing.Literal:
        return map(json.dumps, typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in _choices(part)]


def _words_for(parameter):
    """An order's terms are plain strings, which the vocabulary checks. The first release had none, and typed them."""
    if parameter not in _TERMS or not importlib.util.find_spec("longlife.protocol.vocabulary"):
        return []
    term = getattr(importlib.import_module("longlife.protocol.vocabulary"), _TERMS[parameter])
    return [json.dumps(spelling) for spelling in term.by_spelling]


def add_pytest_plugin(surface):
    parser, config = mock.Mock(), mock.Mock()
    plugin.pytest_addoption(parser)
    plugin.pytest_configure(config)
    for call in parser.getgroup().addoption.call_args_list:
        surface.add("pytest options", call.args[0])
    for call in config.addinivalue_line.call_args_list:
        surface.add(f"pytest {call.args[0]}", re.match(r"\w+", call.args[1])[0])
    for name, value in vars(plugin).items():
        if hasattr(value, "_fixture_function_marker") and not name.startswith("_"):
            marker = value._fixture_function_marker
            surface.add("pytest fixtures", marker.name or name, marker.scope)


def add_variables(surface):
    """Those that the code names whole, in quotes, as it does to read or set one."""
    for folder in sorted(Path(testkit.__file__).parents[1].iterdir()):
        for path in sorted(folder.rglob("*.py")):
            for name in re.findall(r'"(LONGLIFE_[A-Z_]+)"', path.read_text("utf-8")):
                surface.add("environment", name)


def _run_here(*arguments):
    """What the command prints, or None if it refuses. A process for each would take several times as long."""
    with (
        mock.patch.object(sys, "argv", ["longlife", *arguments]),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            runpy.run_module("longlife.gateway", run_name="__main__")
        except SystemExit as end:
            if end.code:
                return None
    return printed.getvalue()


def add_commands(surface):
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        _run_here()
    root = typer.main.get_command(call.call_args.args[0])
    for subject, command in {"longlife": root, **{f"longlife {n}": each for n, each in root.commands.items()}}.items():
        surface[subject] = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            is_flag = getattr(each, "is_flag", False)
            traits = [
                "flag" if is_flag else "value",
                each.required and "required",
                (each.multiple or each.nargs == -1) and "repeats",
                each.envvar and f"${each.envvar}",
                not is_flag and each.default is not None and f"={each.default}",
                each.min is not None and f">={each.min}",
                each.max is not None and f"<={each.max}",
                *_choices(each.type_descriptor.annotation),
                *(_words_for(each.opts[0]) if subject == "longlife order" else ()),
            ]
            names = [f"#{arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
            for name in names:
                surface.add(subject, name, *traits)
    for form in root.commands["ctl"].help.partition("\b")[2].strip().splitlines():
        actions, _, rest = form.strip().partition(" ")
        for action in actions.split("|"):
            surface.add("longlife ctl actions", action, *map(json.dumps, re.findall(r"\b[a-z][a-z-]+", rest)))


def add_settings(surface):
    schema = Config.model_json_schema()
    _add_object(surface, "settings ", schema, schema, is_answer=False, with_defaults=False)
    _add_values(surface, "settings left out ", Config.model_validate(_LEAST_SETTINGS).model_dump())
    default = Config.model_validate(tomllib.loads(_run_here("config"))).model_dump()
    _add_values(surface, "default configuration ", default)


def _add_values(surface, subject, table):
    for key, value in table.items():
        if isinstance(value, dict):
            _add_values(surface, f"{subject}[{key}]", value)
        elif value and isinstance(value, tuple) and isinstance(value[0], dict):
            for row in value:
                _add_values(surface, f"{subject}[{key}.{row.get('name') or row['mpid']}]", row)
        elif value is not None:
            surface.add(subject.strip(), key, f"={value if isinstance(value, Decimal) else json.dumps(value)}")


def add_routes(surface, document):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            subject = f"{method.upper()} {path}"
            surface[subject] = {}
            for each in operation.get("parameters", ()):
                traits = _traits(surface, f"{subject} {each['name']}", each["schema"], document, is_answer=False)
                surface.add(subject, each["name"], each["in"], each.get("required") and "required", *traits)
            if body := operation.get("requestBody"):
                schema = body["content"]["application/json"]["schema"]
                traits = _traits(surface, f"{subject} body", schema, document, is_answer=False)
                surface.add(subject, "body", body.get("required") and "required", *traits)
            for status, answer in operation["responses"].items():
                if status.startswith("2") and "application/json" in answer["content"]:
                    schema = answer["content"]["application/json"]["schema"]
                    surface.add(subject, status, *_traits(surface, f"{subject} answer", schema, document, True))
    _add_object(surface, "an HTTP error", document["components"]["schemas"]["Error"], document, is_answer=True)


def _traits(surface, subject, schema, document, is_answer, with_defaults=True):
    """Those of a JSON schema. An object's fields become a subject of their own."""
    traits = [f"={json.dumps(schema['default'])}"] if with_defaults and schema.get("default") is not None else []
    inner = [(subject, each) for key in ("anyOf", "oneOf", "allOf") for each in schema.get(key, ())]
    inner += [(f"{subject}[]", schema["items"])] if "items" in schema else []
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        inner.append((subject, target))
    for place, each in inner:
        traits += _traits(surface, place, each, document, is_answer, with_defaults)
    if "properties" in schema:
        _add_object(surface, subject, schema, document, is_answer, with_defaults)
    choices = schema.get("enum", [schema["const"]] if "const" in schema else [])
    traits += map(json.dumps, choices)
    if "type" in schema:
        traits.append("nullable" if is_answer and schema["type"] == "null" else schema["type"])
    if not is_answer:
        traits += ["integer"] if "number" in traits else []
        traits += [f"{sign}{schema[key]:.15g}" for sign, keys in _BOUNDS.items() for key in keys if key in schema]
    return traits


def _add_object(surface, subject, schema, document, is_answer, with_defaults=True):
    for name, field in schema["properties"].items():
        is_required = name in schema.get("required", ())
        burden = (not is_required and "absent") if is_answer else (is_required and "required")
        inner = f"{subject}{name}" if subject.endswith(" ") else f"{subject}.{name}"
        traits = _traits(surface, inner, field, document, is_answer, with_defaults and not is_answer)
        surface.add(subject.strip(), name, burden, *traits)


def dictionaries():
    """Each that the build prints, by its name."""
    wanted = {f"FIX {version}": ("--fix", version) for version in (*FIX_VERSIONS, "FIXT.1.1")}
    wanted |= {f"{name} nasdaq": (*options, "--dialect", "nasdaq") for name, options in wanted.items()}
    return {name: text for name, options in wanted.items() if (text := _run_here("dictionary", *options))}


def add_dictionaries(surface):
    for name, text in dictionaries().items():
        root = ElementTree.fromstring(text)
        numbers = {field.get("name"): field.get("number") for field in root.find("fields")}
        for field in root.find("fields"):
            values = (json.dumps(value.get("enum")) for value in field)
            surface.add(f"{name} tags", field.get("number"), field.get("name"), *values)
        for part in (root.find("header"), *root.find("messages"), root.find("trailer")):
            subject = f"{name} 35={part.get('msgtype')}" if part.tag == "message" else f"{name} {part.tag}"
            for field in part.iter():
                if field.tag in ("field", "group"):
                    is_required = field.get("required") == "Y" and field in list(part)
                    surface.add(subject, numbers[field.get("name")], is_required and "required")
