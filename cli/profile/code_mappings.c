#include "profile/code_mappings.h"

#include "inspect/memory_map.h"
#include "os/memory.h"
#include "support/fail.h"
#include "support/files.h"
#include "support/scratch_file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DELETED_ENDING " (deleted)"

/* ---- One line ---- */

static char *after_field(char *line) {
    line += strcspn(line, " ");
    return line + strspn(line, " ");
}

static bool cut_ending(char *string, const char *ending) {
    size_t kept = excess(strlen(string), strlen(ending));
    if (strcmp(string + kept, ending) != 0) return false;
    string[kept] = '\0';
    return true;
}

/* "start-end permissions offset device inode file". The name stays in the line. */
static bool parse_mapping(char *line, code_mapping *m, const char **permissions) {
    char *rest;
    *m = (code_mapping){.start = strtoull(line, &rest, 16)};
    if (*rest != '-') return false;
    m->end = strtoull(rest + 1, NULL, 16);
    char *offset = after_field(after_field(rest));
    *permissions = after_field(rest);
    m->offset = strtoull(offset, NULL, 16);
    m->file = after_field(after_field(after_field(offset)));
    m->is_deleted = cut_ending(m->file, DELETED_ENDING);
    return *m->file == '/' && strcspn(*permissions, " ") == strlen("rwxp");
}

/* ---- From the target ---- */

/* Reading a device's memory could have effects. */
static bool is_device(const char *file) {
    return strstr(file, "/dev/") == file && strstr(file, "/dev/shm/") != file;
}

char *memory_map_of(const target *t) {
    char *maps = target_file(t, "maps"), *rest = maps;
    text out = {.fd = scratch_file_create()};
    text_print(&out, "%s", maps);
    for (char *line; (line = strsep(&rest, "\n"));) {
        code_mapping m;
        const char *permissions;
        _Alignas(uint64_t) char page[SMALLEST_PAGE];
        if (!parse_mapping(line, &m, &permissions) || m.offset != 0 || permissions[3] != 'p' ||
            is_device(m.file) || !target_read(t, (const void *)m.start, page, sizeof page))
            continue;
        build_id id = elf_build_id(span_of(page, sizeof page));
        if (*id.string) text_print(&out, BUILD_ID_PREFIX "%zx %s\n", m.start, id.string);
    }
    flush_or_fail(&out, "a scratch file");
    free(maps);
    return scratch_file_finish(out.fd);
}

char *program_file_of(const target *t) {
    char name[PATH_LENGTH_MAX + 1] = "";
    if (t->core || readlinkat(t->folder, "exe", name, sizeof name - 1) <= 0) return NULL;
    cut_ending(name, DELETED_ENDING);
    return string_from("%s", name);
}

/* ---- From the text ---- */

static build_id recorded_build_id(const char *memory_map, uintptr_t first_page) {
    build_id id = {""};
    char *label = string_from("\n" BUILD_ID_PREFIX "%zx ", first_page);
    const char *found = strstr(memory_map, label);
    if (found) found += strlen(label);
    if (found)
        memcpy(id.string, found, min_size(strspn(found, "0123456789abcdef"), sizeof id.string - 1));
    free(label);
    return id;
}

static bool is_named_like_a_program(const char *file) {
    const char *ending = strstr(base_name(file), ".so");
    bool is_library = ending && (ending[3] == '\0' || ending[3] == '.');
    return !is_library && strstr(file, "/memfd:") != file;
}

/* The file that the kernel ran may be the dynamic loader, which has then loaded the program. */
static const char *find_program(const code_mapping *all, size_t count, const char *program) {
    if (program && is_named_like_a_program(program)) return program;
    for (size_t i = 0; i < count; i++)
        if (is_named_like_a_program(all[i].file)) return all[i].file;
    return program ? program : "";
}

static void move_to_front(code_mapping *all, size_t count, const char *file) {
    for (size_t i = 0, moved = 0; i < count; i++) {
        code_mapping m = all[i];
        if (strcmp(m.file, file) != 0) continue;
        memmove(all + moved + 1, all + moved, (i - moved) * sizeof m);
        all[moved++] = m;
    }
}

code_mapping *code_mappings_from(const char *memory_map, const char *program, size_t *count) {
    char *copy = string_from("%s", memory_map), *rest = copy;
    code_mapping *all = NULL, first_page = {0}, m;
    size_t room = *count = 0;
    for (char *line; (line = strsep(&rest, "\n"));) {
        const char *permissions;
        if (!parse_mapping(line, &m, &permissions)) continue;
        if (m.offset == 0) first_page = m;
        if (permissions[2] != 'x') continue;
        if (first_page.file && strcmp(first_page.file, m.file) == 0)
            m.id = recorded_build_id(memory_map, first_page.start);
        m.file = string_from("%s", m.file);
        all = with_room(all, *count, &room, sizeof m);
        all[(*count)++] = m;
    }
    free(copy);
    move_to_front(all, *count, find_program(all, *count, program));
    return all;
}
