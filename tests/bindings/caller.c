/* Calls several filters in one program. It is compiled as C99 and as C++. */
#include <assert.h>
#include <fenv.h>
#include <math.h>
#include <stddef.h>

#include "awkward-names.h"
#include "berth.h"
#include "cart.h"
#include "far.h"
#include "remembering.h"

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

static void notices_a_state_outside(void) {
    const double inside[] = {0.6, 0.5}, returning[] = {1.1, -1}, push[] = {1};
    cart_outcome outcome;
    cart_monitor monitor = {0, 0};

    assert(cart_filter(inside, push, &outcome) == CART_CERTIFIED && !outcome.outside && !cart_monitor_observe(&monitor, &outcome));
    assert(cart_monitor_start(&monitor, cart_admits(inside)) == 0 && cart_monitor_observe(&monitor, &outcome) == 1);
    assert(cart_filter(returning, push, &outcome) == CART_CERTIFIED && outcome.outside == 1 && outcome.backup == 0);
    assert(cart_monitor_observe(&monitor, &outcome) == 0 && !monitor.unbroken && monitor.certified_steps == 1);
    assert(cart_monitor_start(&monitor, 1) == 0 && cart_monitor_observe(&monitor, NULL) == 0 && !monitor.unbroken);
    assert(cart_monitor_start(NULL, 1) == CART_NULL_POINTER && cart_monitor_observe(NULL, &outcome) == 0);
}

static void certifies_nothing_under_directed_rounding(void) {
    const double estimate[] = {0, 0}, push[] = {1};
    const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO, FE_TONEAREST};
    cart_outcome outcome;
    for (int index = 0; index < 4; index++) {
        fesetround(modes[index]);
        assert(cart_filter(estimate, push, &outcome) == (index < 3 ? CART_INVALID_INPUT : CART_CERTIFIED));
        assert(cart_admits(estimate) == (index == 3));
    }
}

static void the_fallback_leaves_room_for_the_input_error(void) {
    const float estimate[] = {0}, push[] = {1};
    const far_parameters parameters = {0, {{0}, {0}}, 0};
    far_settings settings = {-1, 0, 0.5f};
    far_outcome outcome;

    assert(far_filter_with(estimate, push, &parameters, &settings, &outcome) == FAR_INVALID_INPUT && outcome.input[0] >= -0.5f);
    settings.period = 0.01f;
    assert(far_filter_with(estimate, push, NULL, &settings, &outcome) == FAR_NULL_POINTER && outcome.input[0] >= -0.5f);
}

static void a_run_remembers_and_stays_in_its_memory(void) {
    static struct {
        remembering_run run;
        uint32_t after;
    } kept;
    const float still[] = {-2, 0}, push[] = {2}, braking[] = {-1};
    remembering_parameters parameters = {0, {{2, 0}, {3, 0.05f}}, 2};
    remembering_run *run = &kept.run;
    remembering_outcome outcome;

    assert(remembering_run_filter(run, still, push, &parameters, &outcome) == REMEMBERING_CERTIFIED && run->proved == 1);
    assert(remembering_run_filter(run, still, push, &parameters, &outcome) == REMEMBERING_CERTIFIED && fabs(outcome.input[0] - 1) < 1e-3);
    assert(remembering_run_interrupt(run, braking) == 0 && !run->proved && remembering_run_lapse(run) == REMEMBERING_LAPSE_INTERRUPTED && run->breaks == 1);
    parameters.posts[1][0] = 2.5f;
    assert(remembering_run_filter(run, still, push, &parameters, &outcome) == REMEMBERING_CERTIFIED && fabs(outcome.input[0] + 0.5) < 1e-3);
    assert(run->proved && run->jumps == 1 && kept.after == 0 && run->memory[sizeof run->memory / sizeof(float) - 1] != 0);
    assert(remembering_run_filter(run, NULL, push, &parameters, &outcome) == REMEMBERING_NULL_POINTER && !run->proved);
    assert(remembering_run_filter(NULL, still, push, &parameters, &outcome) == REMEMBERING_NULL_POINTER && outcome.input[0] == 0);
    assert(remembering_run_start(run) == 0 && run->breaks == 0 && remembering_run_start(NULL) == REMEMBERING_NULL_POINTER);
}

static void a_manoeuvre_tells_when_the_backup_acts(void) {
    const double far[] = {-5, 0}, push[] = {1}, lost[] = {NAN};
    berth_run run;
    berth_outcome outcome;
    berth_run_start(&run);
    assert(berth_run_filter(&run, far, push, &outcome) == BERTH_CERTIFIED && outcome.input[0] == 1 && !outcome.backup);
    assert(berth_run_filter(&run, far, lost, &outcome) == BERTH_INVALID_INPUT && outcome.backup == 1 && run.proved);
}

int main(void) {
    a_manoeuvre_tells_when_the_backup_acts();
    a_run_remembers_and_stays_in_its_memory();
    notices_a_state_outside();
    certifies_nothing_under_directed_rounding();
    the_fallback_leaves_room_for_the_input_error();
    filters_the_cart();
    takes_parameters_and_families();
    return 0;
}
