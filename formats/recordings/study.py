"""The nights among the files and folders that a user names."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ...core.errors import InputError
from ..night.folder import LOG
from .grouping import are_one_night, links
from .joined import MAX_FILES, File
from .reader import Contents
from .readers import format_names, natural_order, open_reader, reader_for, recording_files

Each = Literal["file", "folder"]
Describe = Callable[[Sequence[Path]], Sequence[Contents | None]]


class Night(NamedTuple):
    name: str
    files: tuple[Path, ...]


def contents_of(path: Path) -> Contents | None:
    """None for a file that is no recording, or is damaged."""
    try:
        return open_reader(path).contents if reader_for(path) else None
    except (InputError, OSError):
        return None


def one_night_of(paths: Sequence[Path]) -> Night:
    files = [file for path in paths for file in (recording_files(path) if path.is_dir() else [path])]
    if not files:
        raise InputError(f"there is no recording directly in {paths[0]}; give the folder that holds the night's files")
    return Night(paths[0].resolve().name if paths[0].is_dir() else paths[0].stem, tuple(files))


def nights_among(
    paths: Sequence[Path], *, each: Each | None, describe: Describe, without: Path
) -> tuple[list[Night], list[str]]:
    """The nights, and warnings. Folders are searched at any depth, apart from `without`.

    `describe` gives `contents_of` each file. Unless `each` says what makes a night, a doubtful folder is refused.
    """
    trees = {path: dict(_folders(path, {without.resolve()})) for path in paths if path.is_dir()}
    named = [path for path in paths if path not in trees]
    to_compare = named if len(named) > 1 and each != "file" else []
    in_folders = [file for tree in trees.values() for files in tree.values() for file in files]
    files = list(dict.fromkeys([*to_compare, *in_folders]))
    contents = dict(zip(files, describe(files), strict=True))
    nights = []
    for path in paths:
        if path not in trees:
            nights.append(Night(path.stem, (path,)))
            continue
        found = [
            night for folder, own in trees[path].items() for night in _nights_in(folder, own, contents, each, path)
        ]
        if not found:
            raise InputError(f"{path} holds no {format_names()} recording; check the path, or name the files to score")
        nights += found
    link = next(links(_readable(to_compare, contents)), None)
    return nights, [f"{link}. They are scored as separate nights; --one-night joins them."] if link else []


def _folders(folder: Path, seen: set[Path]) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder with its recordings. The nights that Somnoscope wrote below it are results, not recordings."""
    seen.add(folder.resolve())
    yield folder, recording_files(folder)
    for child in sorted(filter(Path.is_dir, folder.iterdir()), key=natural_order):
        if not (child.name.startswith(".") or child.resolve() in seen or (child / LOG).exists()):
            yield from _folders(child, seen)


def _nights_in(
    folder: Path, paths: Sequence[Path], contents: Mapping[Path, Contents | None], each: Each | None, root: Path
) -> list[Night]:
    paths = [path for path in paths if (found := contents[path]) is None or found.signals]  # not annotations alone
    within = folder.relative_to(root).parts
    if len(paths) > 1 and (each == "folder" or (each is None and _is_one_night(folder, paths, contents))):
        return [Night("_".join(within) or root.resolve().name, tuple(paths))]
    return [Night("_".join([*within, path.stem]), (path,)) for path in paths]


def _is_one_night(folder: Path, paths: Sequence[Path], contents: Mapping[Path, Contents | None]) -> bool:
    files = _readable(paths, contents)
    link = next(links(files), None)
    if link is None:
        return False
    if len(files) == len(paths) <= MAX_FILES and are_one_night(files, list(links(files))):
        return True
    raise InputError(
        f"is {folder} one night or several? {link}, but that is not sure of all its files. Give `--each folder` or "
        "`--each file` to say what makes a night, or put the parts of each night in a folder of their own"
    )


def _readable(paths: Sequence[Path], contents: Mapping[Path, Contents | None]) -> list[File]:
    return [File(path, found) for path in paths if (found := contents[path]) and found.signals]
