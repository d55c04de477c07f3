/* Start-up, output and measurement on the emulated Cortex-M4F. */
#include <string.h>

#include "platform.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define TIMER_CONTROL REGISTER(0xE000E010)
#define TIMER_RELOAD REGISTER(0xE000E014)
#define TIMER_VALUE REGISTER(0xE000E018)
#define SEMIHOSTING_WRITE 0x04
#define SEMIHOSTING_EXIT 0x18
#define PAINT 0xdeadbeefu
#define PAINTED_WORDS 6144

extern char stack_top[], data_start[], data_end[], data_image[], bss_start[], bss_end[];
int main(void);

static void semihosting(uint32_t operation, const void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

void platform_print(const char *text) {
    semihosting(SEMIHOSTING_WRITE, text);
}

platform_cost platform_measure(void (*call)(void)) {
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    int words = PAINTED_WORDS;
    for (int word = 1; word <= words; word++) {
        top[-word] = PAINT;
    }
    const uint32_t before = TIMER_VALUE;
    call();
    const uint32_t ticks = (before - TIMER_VALUE) & 0xffffff;
    while (words > 0 && top[-words] == PAINT) {
        words--;
    }
    /* Under `-icount shift=0`, 1,000 instructions take 168 ticks. */
    return (platform_cost){ticks * 1000 / 168, 4 * (uint32_t)words};
}

void reset(void) {
    COPROCESSOR_ACCESS |= 0xf << 20;
    __asm__ volatile("dsb\nisb");
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    TIMER_RELOAD = 0xffffff;
    TIMER_CONTROL = 5;
    /* The two codes say "application exit" and "run-time error". */
    semihosting(SEMIHOSTING_EXIT, (void *)(main() == 0 ? 0x20026 : 0x20023));
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*entry)(void);
} vectors = {stack_top, reset};
