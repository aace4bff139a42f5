"""The files in a zip or 7z archive."""

import mmap
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path, PurePosixPath

from longlife.recordings.counts import Counts, ReplayError
from longlife.recordings.files import BLOCK_BYTES, File, optional_module, save

_ZIP = b"PK\x03\x04"
_ZIP_INDEX_ENTRY = b"PK\x01\x02"
_SEVEN_ZIP = b"7z\xbc\xaf\x27\x1c"
_ZIP_HEADER = struct.Struct("<6xHH8xI4xHH")  # flags, method, packed size, and the lengths of the name and the extras
_WORKBOOK_PARTS = ("[Content_Types].xml", "content.xml")


def is_archive(head: bytes) -> bool:
    return head.startswith((_ZIP, _SEVEN_ZIP))


def files_in(path: Path, head: bytes, title: str, folder: Path, stack: ExitStack, counts: Counts) -> list[File]:
    """By name, and readable until the stack closes. Whatever must be unpacked first goes in the folder."""
    if head.startswith(_SEVEN_ZIP):
        files = _seven_zip_files(path, title, folder)
    else:
        try:
            archive = stack.enter_context(zipfile.ZipFile(path))
            _check_index(archive)
            files = [
                File(entry.filename, f"{entry.filename} in {title}", partial(archive.open, entry), entry.file_size)
                for entry in archive.infolist()
                if not entry.filename.endswith("/")  # is_dir() fails on an empty name
            ]
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            files = _salvaged_zip_files(path, title, folder, counts)
            if not files:
                raise ReplayError(
                    f"{title} is a zip archive or a workbook with nothing readable left in it; "
                    "fetch it again, or save the sheet as CSV."
                ) from None
    if any(file.name in _WORKBOOK_PARTS for file in files):
        raise ReplayError(f"{title} is a workbook; save the sheet as CSV.")
    visible = [file for file in files if not PurePosixPath(file.name).name.startswith(".")]  # macOS adds such twins
    return sorted(visible, key=lambda file: file.name)


def _check_index(archive: zipfile.ZipFile) -> None:
    """No checksum covers it. A wrong name would pass a file off as hidden, and a wrong length swallows the next."""
    for entry in archive.infolist():
        if _ZIP_INDEX_ENTRY in entry.extra + entry.comment:
            raise zipfile.BadZipFile
        with suppress(RuntimeError):  # a password or a rare method, which reading reports
            archive.open(entry).close()  # compares the name with the file's own header


def _seven_zip_files(path: Path, title: str, folder: Path) -> list[File]:
    """Its files are packed as one run, so they cannot be read side by side until they are unpacked."""
    py7zr = optional_module("py7zr", "7z", "Reading a 7z archive")
    try:
        with py7zr.SevenZipFile(path) as archive:
            archive.extractall(folder)
    except py7zr.PasswordRequired:
        raise ReplayError(f"{title} is a 7z archive with a password; unpack it first.") from None
    except Exception as error:  # each of its codecs has errors of its own
        raise ReplayError(
            f"{title} is a 7z archive that cannot be unpacked: {error}. "
            "If the download was cut off, fetch it again, since 7z keeps its index at the end."
        ) from None
    plain = [found for found in folder.rglob("*") if found.is_file() and not found.is_symlink()]
    names = [found.relative_to(folder).as_posix() for found in plain]
    return [File.at(found, name, f"{name} in {title}") for found, name in zip(plain, names, strict=True)]


def _salvaged_zip_files(path: Path, title: str, folder: Path, counts: Counts) -> list[File]:
    """A zip's index is at its end, but each file also has a header of its own."""
    files: list[File] = []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        counts.skip("byte", len(data), "the zip archive is cut short or damaged: its index is missing or wrong")
        while (at := data.find(_ZIP)) >= 0 and at + _ZIP_HEADER.size <= len(data):
            flags, method, size, name_bytes, extra_bytes = _ZIP_HEADER.unpack_from(data, at)
            if flags & 1 or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                break
            data.seek(at + _ZIP_HEADER.size)
            name = data.read(name_bytes).decode("utf-8", "replace")
            data.read(extra_bytes)
            copy = save(_inflated(data) if method else _stored(data, size), folder / str(len(files)))
            files.append(File.at(copy, name, f"{name} in {title}"))
    return [file for file in files if file.size]


def _stored(data: mmap.mmap, size: int) -> Iterator[bytes]:
    while block := data.read(min(size, BLOCK_BYTES)):
        size -= len(block)
        yield block


def _inflated(data: mmap.mmap) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        while not inflater.eof and (block := data.read(1 << 14)):
            yield inflater.decompress(block)
    except zlib.error:
        return
    data.seek(data.tell() - len(inflater.unused_data))
