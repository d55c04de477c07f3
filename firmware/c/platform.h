#ifndef PLATFORM_H
#define PLATFORM_H

#include <stdint.h>

typedef struct platform_cost {
    uint32_t instructions;
    uint32_t stack;
} platform_cost;

void platform_print(const char *text);
platform_cost platform_measure(void (*call)(void));

#endif
