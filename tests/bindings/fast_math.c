/* Linking with -ffast-math makes the processor flush subnormal numbers to zero. */
#include "cart.h"
#include "far.h"

int main(void) {
    const double estimate[] = {0, 0}, push[] = {1};
    const float single[] = {0};
    const far_parameters parameters = {0, {{0}, {0}}, 0};
    cart_outcome outcome;
    far_outcome other;
    const int refused = cart_filter(estimate, push, &outcome) == CART_INVALID_INPUT && !cart_admits(estimate);
    return refused && far_filter(single, single, &parameters, &other) == FAR_INVALID_INPUT ? 0 : 1;
}
