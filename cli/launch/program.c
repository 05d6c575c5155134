#include "launch/program.h"

#include "launch/environment.h"
#include "launch/libraries.h"
#include "support/fail.h"
#include "target/own_allocator.h"

#include <elf.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    NAME_ROOM = 256, /* as much of a #! line as the kernel reads */
    INTERPRETERS_MAX = 4,
};

typedef struct executable {
    Elf64_Ehdr header;           /* zero unless it is an ELF file */
    bool is_truncated;           /* the file ends before something that its headers describe */
    char linker[NAME_ROOM];      /* the dynamic linker that it names */
    char interpreter[NAME_ROOM]; /* or what follows its #! */
    char arguments[NAME_ROOM];   /* and the rest of that line */
} executable;

/* Returns false if the file is too short for them. */
static bool read_segments(int fd, executable *e) {
    struct stat status;
    if (fstat(fd, &status) != 0 || (size_t)status.st_size < sizeof e->header) return false;
    size_t size = (size_t)status.st_size;
    for (size_t i = 0; i < e->header.e_phnum; i++) {
        Elf64_Phdr part;
        off_t offset = (off_t)(e->header.e_phoff + i * sizeof part);
        if (pread(fd, &part, sizeof part, offset) != sizeof part) return false;
        if (part.p_type == PT_LOAD && part.p_filesz > excess(size, part.p_offset)) return false;
        if (part.p_type == PT_INTERP &&
            pread(fd, e->linker, NAME_ROOM - 1, (off_t)part.p_offset) <= 0)
            return false;
    }
    return true;
}

/* What cannot be read is left zero. */
static executable read_executable(const char *file) {
    executable e = {0};
    char start[NAME_ROOM] = {0};
    int fd = open(file, O_RDONLY | O_NONBLOCK);
    if (fd < 0) return e;
    if (read(fd, start, sizeof start - 1) >= SELFMAG && memcmp(start, ELFMAG, SELFMAG) == 0) {
        memcpy(&e.header, start, sizeof e.header);
        e.is_truncated = !read_segments(fd, &e);
    } else if (memcmp(start, "#!", 2) == 0) {
        const char *name = start + 2 + strspn(start + 2, " \t");
        memcpy(e.interpreter, name, strcspn(name, " \t\n"));
        name += strlen(e.interpreter);
        name += strspn(name, " \t");
        memcpy(e.arguments, name, strcspn(name, "\n"));
    }
    close(fd);
    return e;
}

static const char *file_name_of(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static const char *foreign_obstacle(const executable *e) {
    executable self = read_executable(OWN_PROGRAM);
    if (!e->header.e_machine || !self.header.e_machine) return NULL;
    if (e->header.e_ident[EI_CLASS] != ELFCLASS64 || e->header.e_machine != self.header.e_machine)
        return "is built for another architecture";
    if (*e->linker && *self.linker &&
        strcmp(file_name_of(e->linker), file_name_of(self.linker)) != 0)
        return "is built for another C library";
    return NULL;
}

/* The dynamic linker distrusts the environment of a program that gains privileges. */
static const char *privilege_obstacle(const char *file) {
    struct stat status;
    struct statvfs volume;
    if (stat(file, &status) != 0 || (statvfs(file, &volume) == 0 && volume.f_flag & ST_NOSUID))
        return NULL;
    if (status.st_mode & S_ISUID && status.st_uid != getuid()) return "is setuid";
    if (status.st_mode & S_ISGID && status.st_gid != getgid()) return "is setgid";
    if (getuid() != 0 && getxattr(file, "security.capability", NULL, 0) > 0)
        return "has file capabilities";
    return NULL;
}

static bool is_runnable(const char *file) {
    struct stat status;
    return stat(file, &status) == 0 && S_ISREG(status.st_mode) && access(file, X_OK) == 0;
}

/* Returns the file that execvp will run, as a new string, or NULL. */
static char *find_command(const char *command) {
    if (strchr(command, '/')) return is_runnable(command) ? string_from("%s", command) : NULL;
    const char *rest = getenv("PATH");
    if (!rest) rest = "/bin:/usr/bin";
    for (;; rest++) {
        int length = (int)strcspn(rest, ":");
        char *file = string_from("%.*s%s%s", length, rest, length ? "/" : "", command);
        if (is_runnable(file)) return file;
        free(file);
        rest += length;
        if (!*rest) return NULL;
    }
}

/* ---- Programs that run another: env and the dynamic linker ---- */

static bool matches(const char *pattern, const char *string) {
    return fnmatch(pattern, string, 0) == 0;
}

/* Returns the command in env's part of a #! line, which it cuts into words. Returns NULL at an
 * option such as -i, after which the command may not inherit LD_PRELOAD. */
static const char *command_of_env(char *line) {
    static const char *const split_flags[] = {"-S", "-vS", "--split-string="};
    static const char separators[] = " \t\"'";
    for (size_t i = 0; i < COUNT_OF(split_flags); i++)
        if (strncmp(line, split_flags[i], strlen(split_flags[i])) == 0)
            memset(line, ' ', strlen(split_flags[i]));

    char *rest;
    for (char *w = strtok_r(line, separators, &rest); w; w = strtok_r(NULL, separators, &rest)) {
        if (matches("-u", w) || matches("--unset", w))
            strtok_r(NULL, separators, &rest);
        else if (matches("-u*", w) || matches("--unset=*", w) || matches("-[v-]", w))
            continue;
        else if (*w == '-')
            return NULL;
        else if (!strchr(w, '='))
            return w;
    }
    return NULL;
}

/* Returns a new string. `#!/usr/bin/env NAME` means NAME, which env becomes. */
static char *find_interpreter(executable *e) {
    bool is_env = strcmp(file_name_of(e->interpreter), "env") == 0;
    const char *command = is_env ? command_of_env(e->arguments) : NULL;
    char *named = command ? find_command(command) : NULL;
    return named ? named : string_from("%s", e->interpreter);
}

/* Like a static program, a dynamic linker names no dynamic linker. */
static bool is_dynamic_linker(const char *file, const executable *e) {
    if (e->header.e_type != ET_DYN || *e->linker || e->is_truncated) return false;
    char *target = realpath(file, NULL);
    bool is_named_so = matches("ld-*.so*", file_name_of(file)) ||
                       (target && matches("ld-*.so*", file_name_of(target)));
    free(target);
    return is_named_so;
}

static bool linker_option_has_value(const char *option) {
    static const char *const patterns[] = {"--library-path", "--preload",       "--audit",
                                           "--argv0",        "--inhibit-rpath", "--glibc-hwcaps-*"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (matches(patterns[i], option)) return true;
    return false;
}

/* Returns the program among a dynamic linker's arguments as a new string, or NULL. */
static char *program_of_linker(char *const *arguments, const char **library_path) {
    for (; *arguments && matches("--*", *arguments); arguments++) {
        if (!linker_option_has_value(*arguments) || !arguments[1]) continue;
        if (matches("--library-path", *arguments)) *library_path = arguments[1];
        arguments++;
    }
    return *arguments ? string_from("%s", *arguments) : NULL;
}

/* ---- The check ---- */

/* tcmalloc comes in several builds, such as libtcmalloc_minimal. */
static bool is_allocator_or_compat(const char *name) {
    return matches("libjemalloc.so*", name) || matches("libtcmalloc*.so*", name) ||
           matches("libquarry-compat.so*", name);
}

/* Not every program gets it, since some take its functions as proof that jemalloc is there. One
 * that loads it already, ahead of either allocator, needs nothing more. */
static void preload_compat_if_needed(const char *file, const char *library_path) {
    library_use use = libraries_find(file, library_path, is_allocator_or_compat);
    if (use.name && !strstr(use.name, "quarry")) {
        const char *outcome = environment_preload_compat()
                                  ? "so " COMPAT_NAME " is preloaded too"
                                  : "but " COMPAT_NAME " is missing: its own calls bypass Quarry";
        text_warn("%s needs %s%s%s, %s", file_name_of(file), use.name, use.user ? " through " : "",
                  use.user ? use.user : "", outcome);
    }
    free(use.name);
    free(use.user);
}

static void warn_of_own_allocator(const char *file) {
    const char *allocator = own_allocator_in(file);
    if (allocator)
        text_warn("%s has %s, which bypasses Quarry; to change that, build it to use libc's malloc",
                  file_name_of(file), allocator);
}

bool program_check(char *const *command) {
    char *file = find_command(command[0]);
    if (!file) return true;
    executable e = read_executable(file);
    bool is_script = *e.interpreter;
    for (int depth = 0; *e.interpreter && depth < INTERPRETERS_MAX; depth++) {
        free(file);
        file = find_interpreter(&e);
        e = read_executable(file);
    }
    const char *library_path = getenv("LD_LIBRARY_PATH");
    bool through_linker = is_dynamic_linker(file, &e); /* which grants no privileges */
    if (through_linker) {
        free(file);
        file = is_script ? NULL : program_of_linker(command + 1, &library_path);
        if (!file) return true;
        e = read_executable(file);
    }

    const char *foreign = foreign_obstacle(&e), *obstacle = foreign;
    if (!obstacle && e.header.e_machine && !*e.linker) obstacle = "is statically linked";
    if (!obstacle && !through_linker) obstacle = privilege_obstacle(file);
    if (e.is_truncated && !foreign)
        text_warn("%s is a truncated or damaged ELF file", file);
    else if (obstacle)
        text_warn("%s %s, so Quarry cannot be preloaded: it runs on its own allocator, and writes "
                  "no reports unless that is Quarry",
                  file, obstacle);
    else
        preload_compat_if_needed(file, library_path);
    if (!obstacle) warn_of_own_allocator(file);
    free(file);
    return !foreign;
}
