"""The CRC-32 of zlib, which guards blobs and serial frames."""

__all__ = ["crc32"]

try:
    from binascii import crc32
except ImportError:

    def crc32(data: bytes) -> int:  # type: ignore[misc]
        low = high = 0xFFFF  # Two halves, because an integer of 32 bits would allocate.
        for byte in data:
            low ^= byte
            for _ in range(8):
                odd = low & 1
                low = low >> 1 | (high & 1) << 15
                high >>= 1
                if odd:
                    low ^= 0x8320
                    high ^= 0xEDB8
        return (high ^ 0xFFFF) << 16 | low ^ 0xFFFF
