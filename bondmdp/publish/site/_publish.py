"""Moving a built site into a folder that may hold an older one, and files that are not ours."""

import json
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from paperlib._files import write_atomically
from paperlib.errors import InputError

_MANIFEST = ".bondmdp-book.json"


def check_room(out: Path, names: Iterable[str]) -> None:
    """Refuse to go on if writing these files would replace anything but an earlier site's."""
    ours = _written_before(out)
    for name in names:
        path = out / name
        in_the_way = [out / folder for folder in _folders(name) if not _is_free(out / folder)]
        if path.is_dir() or (name not in ours and (path.exists() or path.is_symlink())):
            in_the_way.append(path)
        if in_the_way:
            raise InputError(
                f"{in_the_way[0]}: is in the way, and `bondmdp book` did not write it; "
                "move it, or choose another folder"
            )


def publish(site: Path, out: Path) -> None:
    """Put the files of `site` in `out`, and remove those of an earlier site that are left over."""
    new = {path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file()}
    old = _written_before(out)
    check_room(out, sorted(new))
    # Copy first and then only rename, so that a full disk cannot leave half a site.
    with tempfile.TemporaryDirectory(prefix=".bondmdp-book-", dir=out) as draft:
        copy = shutil.copytree(site, Path(draft, "site"), copy_function=shutil.copyfile)
        _record(out, old | new)  # if this is cut short, the next build still knows its own
        for name in new:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (copy / name).replace(out / name)
    for name in old - new:
        if (out / name).is_file() and all(_is_free(out / folder) for folder in _folders(name)):
            (out / name).unlink()
            with suppress(OSError):  # the first folder that is not empty
                for folder in _folders(name):
                    (out / folder).rmdir()
    _record(out, new)


def _folders(name: str) -> list[PurePosixPath]:
    return list(PurePosixPath(name).parents)[:-1]


def _is_free(folder: Path) -> bool:
    """Whether files may go in it. A link would lead out of the site's folder."""
    return not folder.is_symlink() and (folder.is_dir() or not folder.exists())


def _record(out: Path, names: set[str]) -> None:
    write_atomically(out / _MANIFEST, json.dumps({"format": 1, "files": sorted(names)}, indent=0))


def _written_before(out: Path) -> set[str]:
    path = out / _MANIFEST
    if not path.exists():
        return set()
    with suppress(ValueError, LookupError, TypeError):
        manifest = json.loads(path.read_bytes())
        names = manifest["files"]
        inside = (not Path(name).anchor and ".." not in Path(name).parts for name in names)
        if manifest["format"] == 1 and isinstance(names, list) and all(inside):
            return set(names)
    raise InputError(f"{path}: damaged, or from a newer bondmdp; choose another folder")
