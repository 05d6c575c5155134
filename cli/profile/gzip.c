#include "profile/filter.h"
#include "profile/protobuf.h"
#include "support/scratch_file.h"

#include <errno.h>
#include <unistd.h>

#ifdef HAVE_ZLIB
#include <zlib.h>

void gzip_write(text *out, const char *bytes, size_t length) {
    gzFile file = gzdopen(dup(out->fd), "wb");
    bool is_written = file && gzfwrite(bytes, 1, length, file) == length;
    if (gzclose(file) != Z_OK || !is_written) out->error = errno ? errno : EIO;
}

#else

void gzip_write(text *out, const char *bytes, size_t length) {
    text input = {.fd = scratch_file_create()};
    text_append(&input, bytes, length);
    int compressed = filter_run((char *[]){"gzip", NULL}, &input);
    if (compressed < 0) {
        text_warn("cannot run gzip, so the profile is not compressed; pprof reads it all the same");
        text_append(out, bytes, length);
        return;
    }
    char piece[4096];
    for (size_t size; (size = file_read(compressed, piece, sizeof piece));)
        text_append(out, piece, size);
    close(compressed);
}

#endif
