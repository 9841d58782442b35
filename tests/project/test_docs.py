"""The manual is run, and held against the code."""

import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

import arlequin_dolfinx
from arlequin_dolfinx.case import Case
from arlequin_dolfinx.case.formats import FORMATS
from arlequin_dolfinx.case.medium import MediumSettings
from tests.support import ROOT, environment

PAGES = ["README.md", *sorted(f"docs/{x.name}" for x in ROOT.glob("docs/*.md"))]
REFERENCE = (ROOT / "docs/reference.md").read_text()


def rows(heading):
    """The first table under a heading of the reference: from each name to its next cell."""
    text = REFERENCE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    cells = [line.split("|")[1:3] for line in text.splitlines() if line.startswith("| `")]
    return {name: rest for names, rest in cells for name in re.findall("`(.*?)`", names)}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", (ROOT / page).read_text())]
)
def test_the_commands_and_snippets_run(page, tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    env = environment() | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    (tmp_path / "demos").symlink_to(ROOT / "demos")
    assert {"sh", "python"} <= {language for language, _ in blocks}
    for language, code in blocks:
        if language == "toml":
            (tmp_path / code.splitlines()[0].removeprefix("# ")).write_text(code)
            continue
        if code.startswith("make"):  # They would start these tests again, so only look them up.
            code = re.sub(r"(?m)^make", f"make -n -C '{ROOT}'", code)
        words = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}[language]
        done = subprocess.run([*words, code], cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_the_reference_has_every_key_with_its_values_and_default():
    keys = {}
    for name, field in Case.model_fields.items():
        section = getattr(field.annotation, "model_fields", None)
        if name != "medium":
            keys |= (
                {f"{name}.{k}": x for k, x in section.items()}
                if section
                else {field.alias or name: field}
            )
    documented = rows("Case file")
    assert documented.keys() == keys.keys()
    for key, field in keys.items():
        values = re.findall("`(.*?)`", documented[key])
        default = (
            [] if field.default is None or field.default_factory else [str(field.default).lower()]
        )
        assert values[:1] == default, key
        if get_origin(field.annotation) is Literal:
            assert set(values) == set(map(str, get_args(field.annotation))), key


def test_the_page_on_media_has_every_key_and_kind():
    text = (ROOT / "docs/media.md").read_text()
    names = [
        *MediumSettings.model_fields,
        *get_args(MediumSettings.model_fields["kind"].annotation),
    ]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_reference_has_every_key_of_the_result_and_every_public_name():
    assert {*rows("Result"), "fields"} == {field.name for field in fields(arlequin_dolfinx.Result)}
    assert set(rows("Python")) == set(arlequin_dolfinx.__all__)
    assert all(getattr(arlequin_dolfinx, name).__doc__ for name in arlequin_dolfinx.__all__)


def test_links_between_pages_lead_somewhere():
    for page in (ROOT / x for x in PAGES):
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def test_the_table_of_formats_is_the_one_that_picks_the_readers():
    text = (ROOT / "docs/formats.md").read_text()
    for x in FORMATS:
        marks = " ¹" * x.several + " ²" * x.zipped + " ³" * x.extra
        suffixes = " ".join(f"`{suffix}`" for suffix in x.suffixes)
        name = re.sub("^an? ", "", x.name)
        assert f"| {name}{marks} | {suffixes} | {x.kind} | {x.axes} |" in text
