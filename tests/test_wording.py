"""The library names no flag or command itself, so that each front end can word them its own way."""

import ast
import re
from pathlib import Path

import pytest

import ecstore
from ecstore import wording

PACKAGE = Path(ecstore.__file__).parent
MAY_NAME_THEM = {"commands", "cli.py", "serving.py", "wording.py"}
FLAG_OR_COMMAND = re.compile(r"(?<![\w-])--[a-z{]|`ecstore ")


def named_in(source):
    """The string literals, other than docstrings and an option's own flag, that hold a flag or a command."""
    nodes = list(ast.walk(ast.parse(source)))
    skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
    skipped |= {piece for node in nodes if isinstance(node, ast.JoinedStr) for piece in node.values}
    declarations = (
        node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "Option"
    )
    skipped |= {flag for node in declarations for flag in node.args[2:3]}
    for node in nodes:
        is_text = isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)
        if is_text and node not in skipped and FLAG_OR_COMMAND.search(ast.unparse(node)):
            yield node.lineno


def test_no_message_of_the_library_names_a_flag_or_a_command():
    paths = [it for it in PACKAGE.rglob("*.py") if not {*it.relative_to(PACKAGE).parts} & MAY_NAME_THEM]
    assert PACKAGE / "errors.py" in paths
    found = [f"{path}:{line}" for path in paths for line in named_in(path.read_text(encoding="utf-8"))]
    assert found == [], "use `setting`, `switched_off` or `action` from ecstore.wording"


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ('note = "give --parent"', 1),
        ('note = f"give --{option} {value}"', 1),
        ('note = f"{part}: run `ecstore verify`"', 1),
        ('"""A docstring may name --parent."""', 0),
        ('comment = "--"', 0),
    ],
)
def test_the_search_finds_what_it_should(source, count):
    assert len(list(named_in(source))) == count


class Fields(wording.Wording):
    def setting(self, name, value):
        return f"<{name}>" if value is None else f"<{name}: {value}>"

    def switched_off(self, name):
        return f"<{name}: false>"

    def action(self, command, subject):
        return f"[{command} {subject}]" if subject else f"[{command}]"


def refusal(call):
    with pytest.raises(ecstore.EcstoreError) as caught:
        call()
    return str(caught.value)


def test_a_refusal_takes_the_wording_in_force_when_it_is_raised(store, tmp_path):
    (empty := tmp_path / "empty.csv").write_text("parent,component,quantity\n", encoding="utf-8")
    store.set_policy(1, author="quality")
    draft = ecstore.Draft().set_line("LAMP", "CORD", 1)
    id = store.record(draft, author="engineering", propose=True).proposal
    for call, on_the_command_line, otherwise in [
        (lambda: store.record(draft, author="engineering"), "--propose", "<propose>"),
        (lambda: store.release(id, author="engineering"), f"`ecstore approve {id}`", f"[approve {id}]"),
        (lambda: ecstore.import_files(store, [empty], author="erp"), "--no-header", "<header: false>"),
        (
            lambda: ecstore.import_files(store, [empty], author="erp", header_row=9),
            "--header-row 9",
            "<header_row: 9>",
        ),
    ]:
        usual = refusal(call)
        assert on_the_command_line in usual
        with wording.worded_by(Fields()):
            assert refusal(call) == usual.replace(on_the_command_line, otherwise)
        assert refusal(call) == usual
