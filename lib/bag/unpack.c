#include "bag/unpack.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>

#define BUFFER_SIZE 65536

struct unpacker {
    FILE *from;
    uint64_t left;
    enum recording_kind packing;
    bool has_failed;
    bz_stream bzip2;
    z_stream gzip;
    ZSTD_DStream *zstd;
    LZ4F_dctx *lz4;
    size_t start, end; /* of what is waiting in the buffer */
    char buffer[BUFFER_SIZE];
};

/* Each step function gets the available input and output sizes in `taken` and `given`, and replaces
 * them with the sizes that it used. A file may hold several compressed streams in a row. */

static bool step_bzip2(struct unpacker *unpacker, size_t *taken, char *out, size_t *given)
{
    bz_stream *stream = &unpacker->bzip2;
    if (!stream->state && BZ2_bzDecompressInit(stream, 0, 0) != BZ_OK)
        return false;
    stream->next_in = unpacker->buffer + unpacker->start;
    stream->avail_in = (unsigned)*taken;
    stream->next_out = out;
    stream->avail_out = (unsigned)*given;
    int result = BZ2_bzDecompress(stream);
    *taken -= stream->avail_in;
    *given -= stream->avail_out;
    return result == BZ_OK || (result == BZ_STREAM_END && BZ2_bzDecompressEnd(stream) == BZ_OK);
}

static bool step_gzip(struct unpacker *unpacker, size_t *taken, char *out, size_t *given)
{
    z_stream *stream = &unpacker->gzip;
    if (!stream->state && inflateInit2(stream, 16 + MAX_WBITS) != Z_OK)
        return false;
    stream->next_in = (Bytef *)unpacker->buffer + unpacker->start;
    stream->avail_in = (unsigned)*taken;
    stream->next_out = (Bytef *)out;
    stream->avail_out = (unsigned)*given;
    int result = inflate(stream, Z_NO_FLUSH);
    *taken -= stream->avail_in;
    *given -= stream->avail_out;
    return result == Z_OK || result == Z_BUF_ERROR ||
           (result == Z_STREAM_END && inflateReset(stream) == Z_OK);
}

static bool step_zstd(struct unpacker *unpacker, size_t *taken, void *out, size_t *given)
{
    if (!unpacker->zstd && !(unpacker->zstd = ZSTD_createDStream()))
        return false;
    ZSTD_inBuffer input = {unpacker->buffer + unpacker->start, *taken, 0};
    ZSTD_outBuffer output = {out, *given, 0};
    size_t result = ZSTD_decompressStream(unpacker->zstd, &output, &input);
    *taken = input.pos;
    *given = output.pos;
    return !ZSTD_isError(result);
}

static bool step(struct unpacker *unpacker, size_t *taken, char *out, size_t *given)
{
    switch (unpacker->packing) {
    case BZIP2_FILE:
        return step_bzip2(unpacker, taken, out, given);
    case GZIP_FILE:
        return step_gzip(unpacker, taken, out, given);
    case ZSTD_FILE:
        return step_zstd(unpacker, taken, out, given);
    case LZ4_FILE:
        return (unpacker->lz4 ||
                !LZ4F_isError(LZ4F_createDecompressionContext(&unpacker->lz4, LZ4F_VERSION))) &&
               !LZ4F_isError(LZ4F_decompress(unpacker->lz4, out, given,
                                             unpacker->buffer + unpacker->start, taken, NULL));
    default:
        *taken = *given = *taken < *given ? *taken : *given;
        memcpy(out, unpacker->buffer + unpacker->start, *given);
        return true;
    }
}

static ssize_t read_unpacked(void *context, char *out, size_t room)
{
    struct unpacker *unpacker = context;
    while (!unpacker->has_failed) {
        if (unpacker->start == unpacker->end) {
            unpacker->start = 0;
            unpacker->end =
                fread(unpacker->buffer, 1,
                      unpacker->left < BUFFER_SIZE ? (size_t)unpacker->left : BUFFER_SIZE,
                      unpacker->from);
            unpacker->left -= unpacker->end;
        }
        size_t taken = unpacker->end - unpacker->start;
        size_t given = room < BUFFER_SIZE ? room : BUFFER_SIZE;
        unpacker->has_failed = !step(unpacker, &taken, out, &given);
        unpacker->start += taken;
        if (!unpacker->has_failed && (given > 0 || taken == 0))
            return (ssize_t)given;
    }
    return -1;
}

static int close_unpacker(void *context)
{
    struct unpacker *unpacker = context;
    bool is_whole = !unpacker->has_failed &&
                    (unpacker->left > INT64_MAX || skip_bytes(unpacker->from, unpacker->left));
    BZ2_bzDecompressEnd(&unpacker->bzip2);
    inflateEnd(&unpacker->gzip);
    ZSTD_freeDStream(unpacker->zstd);
    LZ4F_freeDecompressionContext(unpacker->lz4);
    free(unpacker);
    return is_whole ? 0 : EOF;
}

FILE *unpack_open(FILE *from, uint64_t size, enum recording_kind packing)
{
    struct unpacker *unpacker = allocate(1, sizeof *unpacker);
    unpacker->from = from;
    unpacker->left = size;
    unpacker->packing = packing;
    FILE *stream = fopencookie(
        unpacker, "r", (cookie_io_functions_t){.read = read_unpacked, .close = close_unpacker});
    if (!stream)
        abort(); /* out of memory, as in allocate() */
    return stream;
}

/* Reads in pieces, so that a corrupt size cannot allocate more memory than the file has bytes. */
bool read_exactly(FILE *file, uint64_t size, struct text *bytes)
{
    text_clear(bytes);
    text_append(bytes, "", 0);
    while (bytes->length < size) {
        size_t piece =
            size - bytes->length < BUFFER_SIZE ? (size_t)(size - bytes->length) : BUFFER_SIZE;
        text_reserve(bytes, piece);
        size_t got = fread(bytes->data + bytes->length, 1, piece, file);
        bytes->length += got;
        bytes->data[bytes->length] = '\0';
        if (got < piece)
            return false;
    }
    return true;
}

bool skip_bytes(FILE *file, uint64_t size)
{
    char scrap[8192];
    for (size_t piece; size > 0; size -= piece) {
        piece = size < sizeof scrap ? (size_t)size : sizeof scrap;
        if (fread(scrap, 1, piece, file) < piece)
            return false;
    }
    return true;
}

bool read_little_endian(FILE *file, int size, uint64_t *value)
{
    uint8_t bytes[8];
    *value = 0;
    if (fread(bytes, 1, (size_t)size, file) < (size_t)size)
        return false;
    while (size-- > 0)
        *value = *value << 8 | bytes[size];
    return true;
}
