#include "format/image.h"

#include <ctype.h>
#include <errno.h>
#include <png.h>
#include <stdlib.h>
#include <string.h>

static bool check_size(int64_t width, int64_t height, struct error *error)
{
    if (width < 1 || height < 1)
        return FAIL(error, "the image has no pixels");
    if (width > IMAGE_LONGEST_SIDE || height > IMAGE_LONGEST_SIDE ||
        width * height > IMAGE_MOST_PIXELS)
        return FAIL(
            error, "the image is %lld x %lld pixels; the most is %d a side, and %d million in all",
            (long long)width, (long long)height, IMAGE_LONGEST_SIDE, IMAGE_MOST_PIXELS / 1000000);
    return true;
}

static int skip_blanks(FILE *file)
{
    int c = getc_unlocked(file);
    for (bool in_comment = false; c != EOF && (in_comment || c == '#' || isspace(c));
         c = getc_unlocked(file))
        in_comment = c == '#' || (in_comment && c != '\n' && c != '\r');
    return c;
}

/* Reads a number and the whitespace character after it. Returns -1 if there is no number. */
static int64_t read_decimal(FILE *file)
{
    int c = skip_blanks(file);
    int64_t value = isdigit(c) ? 0 : -1;
    for (; isdigit(c); c = getc_unlocked(file))
        value = value < INT32_MAX ? 10 * value + c - '0' : value;
    if (c == '#')
        ungetc(c, file);
    return value;
}

struct netpbm {
    FILE *file;
    int kind; /* the digit after the P */
    int64_t brightest;
    int bits; /* bits of a packed row that are not yet read */
};

/* Returns -1 if the sample is missing. */
static int64_t read_sample(struct netpbm *image, int column)
{
    FILE *file = image->file;
    if (image->kind == 1) {
        int c = skip_blanks(file);
        return c == '0' || c == '1' ? c == '0' : -1;
    }
    if (image->kind <= 3)
        return read_decimal(file);
    if (image->kind == 4) {
        image->bits = column % 8 == 0 ? getc_unlocked(file) : image->bits;
        return image->bits == EOF ? -1 : !(image->bits & 0x80 >> column % 8);
    }
    int high = image->brightest > 255 ? getc_unlocked(file) : 0;
    int low = getc_unlocked(file);
    return low == EOF ? -1 : high * 256 + low;
}

static bool read_netpbm(FILE *file, int kind, const struct image_sink *sink, struct error *error)
{
    int64_t width = read_decimal(file);
    int64_t height = read_decimal(file);
    struct netpbm image = {file, kind, kind % 3 == 1 ? 1 : read_decimal(file)};
    int channels = kind % 3 == 0 ? 3 : 1;
    if (width < 0 || height < 0 || image.brightest < 1 || image.brightest > 65535)
        return FAIL(error, "the image's header is damaged: expected its width, its height and a "
                           "white of 1 to 65535");
    if (!check_size(width, height, error))
        return false;
    sink->begin(sink->context, (int)width, (int)height);
    for (int row = 0; row < height; row++) {
        for (int column = 0; column < width; column++) {
            int64_t sum = 0;
            for (int channel = 0; channel < channels; channel++) {
                int64_t sample = read_sample(&image, column);
                if (sample < 0 || sample > image.brightest)
                    return FAIL(error, "the image %s in row %d of %d",
                                feof(file) ? "is cut off" : "has a bad pixel", row + 1,
                                (int)height);
                sum += sample;
            }
            sink->take(
                sink->context, column, row,
                (struct pixel){255.0 * (double)sum / (double)(channels * image.brightest), true});
        }
    }
    return true;
}

static void on_png_error(png_structp png, const char *message)
{
    bool is_cut = feof(png_get_io_ptr(png));
    error_set(png_get_error_ptr(png),
              is_cut ? "the image is cut off (%s)" : "the image is damaged: %s", message);
    png_longjmp(png, 1);
}

static void on_png_warning(png_structp png, const char *message)
{
    (void)png, (void)message;
}

/* An interlaced PNG is stored as seven smaller images. Each pixel goes to the sink with its place
 * in the full image. */
static void read_png_rows(png_structp png, png_infop info, uint8_t *pixels,
                          const struct image_sink *sink)
{
    int width = (int)png_get_image_width(png, info);
    int height = (int)png_get_image_height(png, info);
    bool is_interlaced = png_get_interlace_type(png, info) != PNG_INTERLACE_NONE;
    png_set_expand(png);
    png_set_scale_16(png);
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, 0xFF, PNG_FILLER_AFTER);
    png_read_update_info(png, info);
    sink->begin(sink->context, width, height);
    for (int pass = 0; pass < (is_interlaced ? PNG_INTERLACE_ADAM7_PASSES : 1); pass++) {
        int left = is_interlaced ? PNG_PASS_START_COL(pass) : 0;
        int across = is_interlaced ? PNG_PASS_COL_OFFSET(pass) : 1;
        int down = is_interlaced ? PNG_PASS_ROW_OFFSET(pass) : 1;
        for (int row = is_interlaced ? PNG_PASS_START_ROW(pass) : 0; row < height && left < width;
             row += down) {
            png_read_row(png, pixels, NULL);
            const uint8_t *at = pixels;
            for (int column = left; column < width; column += across, at += 4)
                sink->take(sink->context, column, row,
                           (struct pixel){(at[0] + at[1] + at[2]) / 3.0, at[3] == 0xFF});
        }
    }
}

static bool try_png(png_structp png, png_infop info, uint8_t *pixels, const struct image_sink *sink)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    png_read_info(png, info);
    if (!check_size(png_get_image_width(png, info), png_get_image_height(png, info),
                    png_get_error_ptr(png)))
        return false;
    read_png_rows(png, info, pixels, sink);
    return true;
}

static bool read_png(FILE *file, const struct image_sink *sink, struct error *error)
{
    png_structp png =
        png_create_read_struct(PNG_LIBPNG_VER_STRING, error, on_png_error, on_png_warning);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    uint8_t *pixels = allocate(IMAGE_LONGEST_SIDE, 4);
    bool is_read = info || FAIL(error, "libpng cannot start");
    if (is_read) {
        png_init_io(png, file);
        png_set_sig_bytes(png, 2);
        png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
        png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
        is_read = try_png(png, info, pixels, sink);
    }
    png_destroy_read_struct(&png, &info, NULL);
    free(pixels);
    return is_read;
}

bool read_image(FILE *file, const struct image_sink *sink, struct error *error)
{
    static const char *const others[][2] = {
        {"\xFF\xD8", "JPEG"}, {"BM", "BMP"}, {"GI", "GIF"}, {"II", "TIFF"}, {"MM", "TIFF"}};
    char magic[2] = {0};
    if (fread(magic, 1, 2, file) != 2)
        return FAIL(error, "%s", ferror(file) ? strerror(errno) : "the image is empty");
    if (magic[0] == 'P' && magic[1] >= '1' && magic[1] <= '6')
        return read_netpbm(file, magic[1] - '0', sink, error);
    if (memcmp(magic, "\x89P", 2) == 0)
        return read_png(file, sink, error);
    for (int i = 0; i < COUNT_OF(others); i++)
        if (memcmp(magic, others[i][0], 2) == 0)
            return FAIL(error, "it is a %s image; save it as PNG or PGM", others[i][1]);
    if (memcmp(magic, "ve", 2) == 0)
        return FAIL(error, "it is no image; if it is a Git LFS pointer, run `git lfs pull`");
    return FAIL(error, "it is not a PGM, PPM or PNG image");
}

void write_png(struct text *out, const uint8_t *pixels, int width, int height, int channels)
{
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = channels == 3 ? PNG_FORMAT_RGB : PNG_FORMAT_GRAY};
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    text_reserve(out, size);
    if (png_image_write_to_memory(&image, out->data + out->length, &size, 0, pixels, 0, NULL))
        out->length += size;
}
