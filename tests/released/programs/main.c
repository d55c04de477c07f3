#include "cart.h"

int main(void) {
    const double estimate[CART_STATES] = {0.6, 0.5}, nominal[CART_INPUTS] = {1};
    cart_outcome outcome;
    cart_monitor monitor;
    cart_monitor_start(&monitor, cart_admits(estimate));
    const int32_t status = cart_filter(estimate, nominal, &outcome);
    const int32_t proved = cart_monitor_observe(&monitor, &outcome);
    return proved && status == CART_CERTIFIED && !outcome.outside && outcome.input[0] < 0 ? 0 : 1;
}
