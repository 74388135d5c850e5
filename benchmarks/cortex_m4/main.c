/* Runs an export on QEMU's mps2-an386, with the host's files by semihosting.
 *
 * It reads rows of floats from `samples`, and writes pairs of int32 to `results`: first the turns
 * of a loop of two instructions and the timer's ticks for them; then each push's answer and ticks;
 * and last the deepest stack, in bytes. */

#include <stdint.h>
#include <string.h>

#include "harken.h"

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, EXITED = 0x20026, FAILED = 0x20023 };
enum { TURNS = 100000, PAINTED_WORDS = 65536, PAINT = 0x5AA5C33C };

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define TIMER ((volatile struct { uint32_t control, value, reload; } *)0x40000000)

extern uint32_t stack_top[];
static harken_state state;

static int host(int operation, const void *arguments) {
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static int open_file(const char *name, int mode) {
    return host(SYS_OPEN, (uintptr_t[]){(uintptr_t)name, mode, strlen(name)});
}

static void write_pair(int file, int32_t first, int32_t second) {
    int32_t pair[] = {first, second};
    host(SYS_WRITE, (uintptr_t[]){file, (uintptr_t)pair, sizeof pair});
}

static __attribute__((noinline)) void run(volatile uint32_t *painted) {
    int samples = open_file("samples", READ_BINARY), results = open_file("results", WRITE_BINARY);
    TIMER->reload = UINT32_MAX;
    TIMER->control = 1;

    uint32_t turns = TURNS, before = TIMER->value;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    write_pair(results, TURNS, before - TIMER->value);

    float sample[HARKEN_CHANNELS];
    harken_init(&state);
    while (host(SYS_READ, (uintptr_t[]){samples, (uintptr_t)sample, sizeof sample}) == 0) {
        before = TIMER->value;
        int answer = harken_push(&state, sample);
        write_pair(results, answer, before - TIMER->value);
    }

    while (*painted == PAINT) painted++;
    write_pair(results, (uintptr_t)stack_top - (uintptr_t)painted, 0);
}

static void reset(void) {
    COPROCESSOR_ACCESS |= 0xF << 20; /* switches the floating-point unit on */
    __asm__ volatile("dsb\n isb");
    volatile uint32_t *painted = (uint32_t *)((uintptr_t)stack_top - 4 * PAINTED_WORDS);
    for (int i = 0; i < PAINTED_WORDS - 16; i++) painted[i] = PAINT; /* up to this frame */
    run(painted);
    host(SYS_EXIT, (void *)EXITED);
}

static void fault(void) { host(SYS_EXIT, (void *)FAILED); }

__attribute__((section(".vectors"), used)) static void *const vectors[] = {
    stack_top, reset, fault, fault,
};
