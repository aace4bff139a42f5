"""Big-endian writers for any integer. librt's own compile to C only when given exactly their narrow type."""

from librt.strings import BytesWriter, write_u16_be, write_u32_be
from mypy_extensions import u8, u16, u32


def write_byte(out: BytesWriter, value: int) -> None:
    narrow: u8 = value
    out.append(narrow)


def write_u16(out: BytesWriter, value: int) -> None:
    narrow: u16 = value
    write_u16_be(out, narrow)


def write_u32(out: BytesWriter, value: int) -> None:
    narrow: u32 = value
    write_u32_be(out, narrow)


def overwrite(out: BytesWriter, at: int, byte: int) -> None:
    narrow: u8 = byte
    out[at] = narrow
