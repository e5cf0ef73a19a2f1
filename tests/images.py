"""One small room, in each kind of image file."""
import struct
import zlib

WIDTH, HEIGHT = 30, 20
ROOM = [[0 if x in (2, 27) or y in (2, 17) else 254 if 2 < x < 27 and 2 < y < 17 else 205 for x in range(WIDTH)]
        for y in range(HEIGHT)]
COUNTS = "96 occupied and 336 free"


def png(colour_type, depth, pixel, more=b""):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
    rows = b"".join(b"\0" + b"".join(map(pixel, row)) for row in ROOM)
    return (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIBBBBB", WIDTH, HEIGHT, depth, colour_type, 0, 0, 0))
            + (more and chunk(b"PLTE", more)) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b""))


def netpbm(magic, largest, pixel):
    return b"%s\n# made up\n%d %d\n%d\n" % (magic, WIDTH, HEIGHT, largest) + b"".join(pixel(v) for row in ROOM for v in row)


PGM = netpbm(b"P5", 255, lambda v: bytes([v]))
ALL_KINDS = [PGM, netpbm(b"P2", 255, lambda v: b"%d\n" % v), netpbm(b"P6", 255, lambda v: bytes([v] * 3)),
             netpbm(b"P3", 255, lambda v: b"%d " % v * 3), netpbm(b"P5", 65535, lambda v: bytes([v] * 2)),
             png(0, 8, lambda v: bytes([v])), png(0, 16, lambda v: bytes([v] * 2)), png(2, 8, lambda v: bytes([v] * 3)),
             png(4, 8, lambda v: bytes([v, 255])), png(6, 8, lambda v: bytes([v, v, v, 255])),
             png(3, 8, lambda v: bytes([v]), bytes(v for v in range(256) for _ in "rgb"))]
