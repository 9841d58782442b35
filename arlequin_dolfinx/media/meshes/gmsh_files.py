"""Loading a user's .msh or .geo into gmsh, without letting the file act on the machine."""

import re
import tempfile
from pathlib import Path
from typing import Any

from ...base.errors import InputError

# What in gmsh's language runs a program, touches another file, waits, or leaves the model;
# StringToName could spell the options among them. Strings are searched too, because gmsh
# ignores quotes when it skips a branch, and so can resume inside one.
_FORBIDDEN = re.compile(
    r"(System|SystemCall|OnelabRun|ExternalProcess|CommandLine|Plugin|SendToServer"
    r"|Include|Merge|MergeWithBoundingBox|ShapeFromFile|FileName|Save|Print"
    r"|CreateDir|DeleteFile|RenameFile|StringToName|S2N|Parse"
    r"|Exit|Abort|Sleep|GetValue|GetStringValue|NewModel|SetName)(?!\w)"
    r"|(General|Solver)(?=\s*[.\[])"
    # A message is harmless, unless `>` sends it to a file.
    r'|(Printf|Warning|Error)(?=\s*[(\[])(?!\s*\(\s*"[^"]*"[^;"\'>]*;)',
    re.ASCII,
)
_STRING_OR_COMMENT = re.compile(r'("[^"]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)


def load(gmsh: Any, path: Path) -> None:
    """Merge the file into the current model."""
    suffix = path.suffix.lower()
    if suffix not in (".msh", ".geo"):
        raise InputError("a mesh must be a gmsh file, .msh or .geo")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if not content.strip():
        raise InputError("the file is empty")
    # gmsh also runs NAME.opt if that lies beside NAME, so it gets a copy in an empty folder.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"sample{suffix}"
        copy.write_bytes(_script(content) if suffix == ".geo" else _mesh(content))
        try:
            gmsh.merge(str(copy))
        except Exception as error:  # gmsh raises nothing more specific
            reason = str(error).replace(str(copy), path.name)
            raise InputError(f"gmsh cannot read it: {reason}") from None


def _mesh(content: bytes) -> bytes:
    # Without this header, gmsh would run the file as a script.
    header = re.match(rb"\$MeshFormat\s+([\d.]+)\s", content)
    if header is None:
        raise InputError("not a gmsh mesh: it does not begin with $MeshFormat and a version")
    if header[1] not in (b"2", b"2.0", b"2.1", b"2.2", b"4.1"):
        raise InputError(f"format {header[1].decode()} is not supported; save it as 4.1 or 2.2")
    if b"$EndElements" not in content or not re.search(rb"\$End\w+\s*\Z", content[-1000:]):
        raise InputError("the file is cut short, or holds no mesh")
    return content


def _script(content: bytes) -> bytes:
    """The script without its comments, so that gmsh runs exactly what was checked."""
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = _STRING_OR_COMMENT.sub(
        lambda match: match[1] or " " + "\n" * match[0].count("\n"),
        content.decode(encoding, errors="replace"),
    )
    if found := _FORBIDDEN.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"line {line} has {found[0]}, but a .geo may only describe geometry: it cannot run "
            "programs or use other files. Remove it, or mesh the file with gmsh and give the .msh"
        )
    # gmsh picks its reader by the first line, and drops a last line that has no end.
    return f" {text}\n".encode()
