"""The CRC-32 of zlib, which guards blobs and serial frames."""

from firmware.compat import const

__all__ = ["RESIDUE", "crc32"]

RESIDUE = 0x2144DF1C  # The CRC of any bytes that end with their own CRC, little-endian.
_POLYNOMIAL_HIGH = const(0xEDB8)
_POLYNOMIAL_LOW = const(0x8320)

try:
    from binascii import crc32
except ImportError:

    def crc32(data: bytes, crc: int = 0) -> int:  # type: ignore[misc]
        # The CRC is kept in two halves, because a 32-bit integer would allocate at every step.
        low = ~crc & 0xFFFF
        high = ~crc >> 16 & 0xFFFF
        for byte in data:
            low ^= byte
            for _ in range(8):
                odd = low & 1
                low = low >> 1 | (high & 1) << 15
                high >>= 1
                if odd:
                    low ^= _POLYNOMIAL_LOW
                    high ^= _POLYNOMIAL_HIGH
        return (high ^ 0xFFFF) << 16 | low ^ 0xFFFF
