/* What src/main.rs does, through the C libraries: the same cases, and the same output. */
#include <math.h>
#include <string.h>

#include "agile_box.h"
#include "jankovic.h"
#include "kinked.h"
#include "lagged_box.h"
#include "platform.h"
#include "quadcopter.h"
#include "quartic.h"
#include "spring.h"
#include "strong_input.h"
#include "synthesized_box.h"
#include "unicycle.h"
#include "van_der_pol.h"
#include "warehouse.h"

#define CASES 1001
#define WALLS {-0.5f, 0.5f, -0.5f, 0.5f, 0.0f, 0.6f}

static float estimate[9], nominal[3];
static unicycle_parameters rocks;
static warehouse_parameters posts;
static const lagged_box_parameters walls = WALLS;
static const synthesized_box_parameters synthesized_walls = WALLS;
static const agile_box_parameters agile_walls = WALLS;

static void print_number(uint32_t number) {
    char text[12] = "";
    char *first = text + sizeof text - 1;
    do {
        *--first = (char)('0' + number % 10);
    } while (number /= 10);
    *--first = ' ';
    platform_print(first);
}

static void print_bits(const float *value) {
    uint32_t bits;
    memcpy(&bits, value, sizeof bits);
    print_number(bits);
}

static float draw(uint32_t *seed, float low, float high) {
    *seed = *seed * 1664525u + 1013904223u;
    return low + (high - low) * ((float)(*seed >> 8) / 16777216.0f);
}

/* `ranges` has both ends for each state, then for each input. */
static void exercise(const char *name, int states, int inputs, const float *ranges, void (*call)(void), void (*show)(void)) {
    static const float extremes[] = {NAN, 3e38f, -1e-42f, 4000.0f, 0.0f};
    static uint32_t counts[CASES];
    uint32_t seed = 1, stack = 0;
    for (int index = 0; index < CASES; index++) {
        for (int part = 0; part < states + inputs; part++) {
            *(part < states ? &estimate[part] : &nominal[part - states]) = draw(&seed, ranges[2 * part], ranges[2 * part + 1]);
        }
        if (index % 50 == 49) {
            estimate[index / 50 % states] = extremes[index / 50 % 5];
        }
        const platform_cost cost = platform_measure(call);
        int place = index;
        for (; place > 0 && counts[place - 1] > cost.instructions; place--) {
            counts[place] = counts[place - 1];
        }
        counts[place] = cost.instructions;
        stack = cost.stack > stack ? cost.stack : stack;
        platform_print(name);
        show();
        platform_print("\n");
    }
    platform_print("cost ");
    platform_print(name);
    print_number(counts[CASES / 2]);
    print_number(counts[CASES - 1]);
    print_number(stack);
    platform_print("\n");
}

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define FILTER(name, ...)                                          \
    static name##_outcome name##_answer;                           \
    static void call_##name(void) {                                \
        name##_filter(__VA_ARGS__, &name##_answer);                \
    }                                                              \
    static void show_##name(void) {                                \
        print_number((uint32_t)name##_answer.status - 1);          \
        print_number(name##_answer.outside);                       \
        for (int at = 0; at < COUNT(name##_answer.input); at++) {  \
            print_bits(&name##_answer.input[at]);                  \
        }                                                          \
        for (int at = 0; at < COUNT(name##_answer.slack); at++) {  \
            print_bits(&name##_answer.slack[at]);                  \
            print_number(name##_answer.active[at]);                \
        }                                                          \
    }

FILTER(jankovic, estimate, nominal)
FILTER(spring, estimate, nominal)
FILTER(quadcopter, estimate, nominal)
FILTER(unicycle, estimate, nominal, &rocks)
FILTER(lagged_box, estimate, nominal, &walls)
FILTER(synthesized_box, estimate, nominal, &synthesized_walls)
FILTER(agile_box, estimate, nominal, &agile_walls)
FILTER(van_der_pol, estimate, nominal)
FILTER(strong_input, estimate, nominal)
FILTER(quartic, estimate, nominal)
FILTER(kinked, estimate, nominal)
FILTER(warehouse, estimate, nominal, &posts)

#define EXERCISE(name, states, inputs, ...) exercise(#name, states, inputs, (const float[]){__VA_ARGS__}, call_##name, show_##name)
#define THRICE(end) -(end), end, -(end), end, -(end), end
#define POSITIONS -0.55f, 0.55f, -0.55f, 0.55f, -0.05f, 0.65f

int main(void) {
    uint32_t seed = 7;
    for (; rocks.rocks_count < 8; rocks.rocks_count++) {
        for (int field = 0; field < 3; field++) {
            rocks.rocks[rocks.rocks_count][field] = field < 2 ? draw(&seed, -3.0f, 3.0f) : draw(&seed, 0.2f, 0.6f);
            posts.posts[posts.posts_count][field] = rocks.rocks[rocks.rocks_count][field];
        }
        posts.posts_count++;
    }
    EXERCISE(jankovic, 2, 1, -2.0f, 1.2f, -1.6f, 1.6f, -1.2f, 1.2f);
    EXERCISE(spring, 2, 1, -0.2f, 1.2f, -2.0f, 2.0f, -12.0f, 12.0f);
    EXERCISE(quadcopter, 6, 3, POSITIONS, THRICE(0.5f), THRICE(1.2f));
    EXERCISE(unicycle, 3, 2, THRICE(3.0f), -1.0f, 1.0f, -4.0f, 4.0f);
    EXERCISE(lagged_box, 9, 3, POSITIONS, THRICE(0.5f), THRICE(0.5f), THRICE(4.0f));
    EXERCISE(synthesized_box, 9, 3, POSITIONS, THRICE(0.5f), THRICE(0.5f), THRICE(4.0f));
    EXERCISE(agile_box, 9, 3, POSITIONS, THRICE(0.5f), THRICE(0.5f), THRICE(4.0f));
    EXERCISE(van_der_pol, 2, 1, -2.5f, 2.5f, -2.5f, 2.5f, -7.0f, 7.0f);
    EXERCISE(strong_input, 2, 2, -1.1f, 1.1f, -1.1f, 1.1f, -60.0f, 60.0f, -60.0f, 60.0f);
    EXERCISE(quartic, 2, 2, -1.1f, 1.1f, -1.1f, 1.1f, -40.0f, 40.0f, -40.0f, 40.0f);
    EXERCISE(kinked, 2, 2, -1.1f, 1.1f, -1.1f, 1.1f, -4.0f, 4.0f, -4.0f, 4.0f);
    EXERCISE(warehouse, 5, 2, -4.0f, 4.0f, -4.0f, 4.0f, -3.0f, 3.0f, -1.5f, 1.5f, -1.5f, 1.5f, -1.0f, 1.0f, -2.0f, 2.0f);
    return 0;
}
