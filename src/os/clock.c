#include "os/clock.h"

#include "os/host.h"
#include "os/kernel.h"

#include <elf.h>
#include <string.h>
#include <time.h>

#ifdef __x86_64__
#define VDSO_CLOCK "__vdso_clock_gettime"
#else
#define VDSO_CLOCK "__kernel_clock_gettime"
#endif

typedef int clock_function(clockid_t clock, struct timespec *now);

static int ask_kernel_for_time(clockid_t clock, struct timespec *now) {
    return (int)kernel_call(SYS_clock_gettime, clock, (long)now, 0, 0, 0);
}

static clock_function *read_clock = ask_kernel_for_time;
static uint64_t frozen_at;

/* The vDSO is a whole ELF file in memory, with code that reads the clock without a system call. */
void clock_start(void) {
    const char *vdso = (const char *)host_value(AT_SYSINFO_EHDR);
    if (!vdso) return;
    const Elf64_Ehdr *header = (const void *)vdso;
    const Elf64_Shdr *sections = (const void *)(vdso + header->e_shoff);
    for (const Elf64_Shdr *s = sections; s < sections + header->e_shnum; s++) {
        if (s->sh_type != SHT_DYNSYM) continue;
        const Elf64_Sym *symbols = (const void *)(vdso + s->sh_offset);
        const char *names = vdso + sections[s->sh_link].sh_offset;
        for (size_t i = 0; i < s->sh_size / sizeof *symbols; i++)
            if (strcmp(names + symbols[i].st_name, VDSO_CLOCK) == 0)
                read_clock =
                    (clock_function *)(vdso + s->sh_offset - s->sh_addr + symbols[i].st_value);
    }
}

uint64_t clock_milliseconds(void) {
    if (unlikely(frozen_at)) return frozen_at;
    struct timespec now = {0};
    read_clock(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

uint64_t clock_microseconds(void) {
    struct timespec now = {0};
    read_clock(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

void clock_freeze(uint64_t milliseconds) {
    frozen_at = milliseconds;
}

/* A sandbox allows futex, if nothing else that sleeps. */
void clock_sleep(unsigned milliseconds) {
    struct timespec length = kernel_duration(milliseconds);
    uint32_t never_woken = 0;
    kernel_call(SYS_futex, (long)&never_woken, FUTEX_WAIT_PRIVATE, 0, (long)&length, 0);
}
