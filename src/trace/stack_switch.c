#include "trace/stack_switch.h"

#if defined(__x86_64__)
#define CALL_ON_STACK_BODY                                       \
    "push %rbp; .cfi_def_cfa_offset 16; .cfi_offset %rbp, -16\n" \
    "mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"               \
    "mov %rdx, %rsp\n"                                           \
    "call *%rsi\n"                                               \
    "leave; .cfi_def_cfa %rsp, 8\n"                              \
    "ret\n"
#else
#define CALL_ON_STACK_BODY                                                                        \
    "stp x29, x30, [sp, -16]!; .cfi_def_cfa_offset 16; .cfi_offset 29, -16; .cfi_offset 30, -8\n" \
    "mov x29, sp; .cfi_def_cfa_register 29\n"                                                     \
    "mov sp, x2\n"                                                                                \
    "blr x1\n"                                                                                    \
    "mov sp, x29\n"                                                                               \
    "ldp x29, x30, [sp], 16; .cfi_def_cfa sp, 0; .cfi_restore 29; .cfi_restore 30\n"              \
    "ret\n"
#endif

__asm__(".pushsection .text\n"
        ".balign 16\n"
        ".globl call_on_stack; .hidden call_on_stack; .type call_on_stack, %function\n"
        "call_on_stack: .cfi_startproc\n" CALL_ON_STACK_BODY ".cfi_endproc\n"
        ".size call_on_stack, . - call_on_stack\n"
        ".popsection");
