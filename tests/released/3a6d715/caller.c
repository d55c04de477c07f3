/* Calls two filters in one program. It is compiled as C99 and as C++. */
#include <assert.h>
#include <math.h>
#include <stddef.h>

#include "awkward-names.h"
#include "cart.h"

static void filters_the_cart(void) {
    const double near_wall[CART_STATES] = {0.6, 0.5}, too_fast[CART_STATES] = {0, 2}, broken[CART_STATES] = {NAN, 0}, push[CART_INPUTS] = {1};
    const double low[] = CART_INPUT_LOW;
    double h[CART_BARRIERS];
    cart_outcome outcome;
    cart_settings settings;

    /* The condition is u <= 4*(1 - p) - 4*v = -0.4, less a little for the period. */
    assert(cart_filter(near_wall, push, &outcome) == CART_CERTIFIED && outcome.status == CART_CERTIFIED);
    assert(outcome.input[0] < -0.4 && outcome.input[0] > -0.41 && outcome.active[0] && outcome.slack[0] >= 0);
    assert(cart_filter(too_fast, push, &outcome) == CART_SAFE_FOR_PERIOD && outcome.input[0] == low[0] && outcome.slack[0] < -3);
    assert(cart_filter(broken, push, &outcome) == CART_INVALID_INPUT && outcome.input[0] == 0);
    assert(cart_admits(near_wall) == 1 && cart_admits(too_fast) == 0);
    assert(cart_barriers(near_wall, h) == 0 && fabs(h[0] - 0.4) < 1e-15);

    assert(cart_declared_settings(&settings) == 0 && settings.period == 0.01);
    settings.state_error = 0.1;
    assert(cart_filter_with(near_wall, push, &settings, &outcome) == CART_CERTIFIED && outcome.input[0] < -0.4 - 0.4 * sqrt(2));
    settings.state_error = 0.2;
    assert(cart_admits_with(near_wall, &settings) == 0);
    settings.period = -1;
    assert(cart_filter_with(near_wall, push, &settings, &outcome) == CART_INVALID_INPUT);

    outcome.input[0] = 1;
    assert(cart_filter(near_wall, outcome.input, &outcome) == CART_CERTIFIED && outcome.input[0] < -0.4);
    assert(cart_filter(NULL, push, &outcome) == CART_NULL_POINTER && outcome.status == CART_NULL_POINTER && outcome.input[0] == 0);
    assert(cart_filter(near_wall, NULL, &outcome) == CART_NULL_POINTER && cart_filter(near_wall, push, NULL) == CART_NULL_POINTER);
    assert(cart_filter_with(near_wall, push, NULL, &outcome) == CART_NULL_POINTER && cart_declared_settings(NULL) == CART_NULL_POINTER);
    assert(cart_barriers(near_wall, NULL) == CART_NULL_POINTER && cart_admits(NULL) == 0 && cart_admits_with(near_wall, NULL) == 0);
}

static void takes_parameters_and_families(void) {
    const float estimate[] = {0.6f, 0.5f}, push[] = {1};
    awkward_names_parameters parameters = {1, 2, 3, 1, {{9}, {1}, {0}}, 1};
    awkward_names_outcome outcome;

    assert(parameters.type == 1 && parameters.class_ == 2 && parameters.self_ == 3 && parameters.mu == 1);
    assert(awkward_names_filter(estimate, push, &parameters, &outcome) == AWKWARD_NAMES_CERTIFIED && outcome.input[0] == 1);
    assert(isinf(outcome.slack[2]));
    parameters.posts_count = 2;
    assert(awkward_names_filter(estimate, push, &parameters, &outcome) == AWKWARD_NAMES_CERTIFIED && outcome.input[0] < -0.5f);
    assert(!outcome.active[1] && outcome.active[2]);
    parameters.posts_count = 4;
    assert(awkward_names_filter(estimate, push, &parameters, &outcome) == AWKWARD_NAMES_INVALID_INPUT && outcome.input[0] == -0.5f);
    assert(awkward_names_filter(estimate, push, NULL, &outcome) == AWKWARD_NAMES_NULL_POINTER && outcome.input[0] == -0.5f);
}

int main(void) {
    filters_the_cart();
    takes_parameters_and_families();
    return 0;
}
