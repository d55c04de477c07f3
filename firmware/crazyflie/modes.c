/* Tests of what the generated logic claims, tick by tick. The vehicle here is a point that follows the command with a lag.
 * flights.sh tests how it flies. */
#include <assert.h>
#include <math.h>

#include "fence_flight.h"

#define SECOND 1000

static flight_options options;
static flight_state flight;
static flight_sample sample;
static flight_motion truth;
/* What is added to the estimate's x, and to the true acceleration along x. */
static float slip, gust;

static void run(int ticks) {
    static const float lags[3] = {0.15f, 0.15f, 0.08f};
    while (ticks-- > 0) {
        sample.estimate = truth;
        sample.estimate.position[0] += slip;
        sample.estimate.acceleration[0] += gust;
        flight_tick(&flight, &options, &sample);
        for (int axis = 0; axis < 3; axis++) {
            truth.acceleration[axis] += 0.001f / lags[axis] * (flight.command[axis] - truth.acceleration[axis]);
            truth.velocity[axis] += 0.001f * (truth.acceleration[axis] + (axis == 0 ? gust : 0.0f));
            truth.position[axis] += 0.001f * truth.velocity[axis];
        }
        if (truth.position[2] < 0.0f) {
            truth.position[2] = truth.velocity[2] = truth.acceleration[2] = 0.0f;
        }
        assert(!flight.proved || (flight.status == FENCE_CERTIFIED && flight.least_h >= 0.0f));
        assert(isfinite(flight.thrust + flight.acceleration[0] + flight.acceleration[1] + flight.acceleration[2] + flight.heading));
    }
}

static void command(uint8_t sideways, uint8_t upward) {
    sample.axes[0] = sample.axes[1] = sideways;
    sample.axes[2] = upward;
}

static void switch_on(void) {
    options = (flight_options)FLIGHT_DEFAULT_OPTIONS;
    flight = (flight_state){0};
    sample = (flight_sample){.attitude = {0, 0, 0, 1}, .hover_thrust = 0.6f};
    truth = sample.estimate;
    slip = gust = 0.0f;
}

static void hover(void) {
    switch_on();
    command(FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION);
    sample.setpoint.position[2] = 0.3f;
    run(3 * SECOND);
    assert(flight.mode == FLIGHT_FILTERED && flight.proved && flight.faults == 0 && fabsf(flight.least_h - 0.3f) < 0.01f);
}

static void an_empty_setpoint_keeps_the_motors_off(void) {
    switch_on();
    run(20);
    assert(flight.mode == FLIGHT_GROUND && !flight_tracks_acceleration(&flight) && flight.steps == 0 && flight.thrust == 0.0f);
}

static void the_floor_does_not_throw_a_vehicle_off_the_ground(void) {
    switch_on();
    command(FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION);
    run(200);
    assert(flight.mode == FLIGHT_TAKE_OFF && flight.status == 0);
    run(SECOND);
    assert(truth.position[2] == 0.0f && !flight.proved);
}

static void the_filter_runs_at_every_tenth_tick(void) {
    hover();
    const uint32_t steps = flight.steps;
    run(100);
    assert(flight.steps == steps + 10 && flight.uncertified == 0);
}

static void a_wall_stops_a_velocity_and_a_tilt(void) {
    for (int tilts = 0; tilts < 2; tilts++) {
        hover();
        const uint32_t changed = flight.changed;
        command(tilts ? FLIGHT_AXIS_FREE : FLIGHT_AXIS_VELOCITY, FLIGHT_AXIS_POSITION);
        (tilts ? sample.setpoint.acceleration : sample.setpoint.velocity)[0] = 1.0f;
        run(5 * SECOND);
        assert(flight.mode == (tilts ? FLIGHT_LEVEL : FLIGHT_FILTERED) && flight.changed > changed && flight.proved);
        assert(truth.position[0] > 0.3f && truth.position[0] < 0.5f);
    }
}

static void moving_a_wall_starts_the_proof_again(void) {
    hover();
    options.parameters.x_max = 0.01f;
    run(10);
    assert(!flight.proved && flight.faults == 0);
    run(3 * SECOND);
    assert(flight.proved && truth.position[0] < -0.1f);
}

static void bad_parameters_leave_the_last_good_ones(void) {
    const float walls[] = {INFINITY, NAN, -0.6f, -0.4f};
    for (int wall = 0; wall < 4; wall++) {
        hover();
        options.parameters.x_max = walls[wall];
        options.velocity_gain = -1.0f;
        sample.setpoint.position[0] = 2.0f;
        run(4 * SECOND);
        assert(flight.faults == (FLIGHT_FAULT_PARAMETERS | FLIGHT_FAULT_OPTIONS) && !flight.proved);
        assert(truth.position[0] > 0.3f && truth.position[0] < 0.5f);
    }
}

static void a_broken_assumption_withdraws_the_proof(void) {
    hover();
    slip = 0.06f;
    run(1);
    assert(!flight.proved);
    hover();
    gust = 0.9f;
    run(100);
    assert(!flight.proved && flight.mismatch > 0.5f);
    hover();
    flight_pause(&flight);
    assert(!flight.proved && flight.status == 0 && flight.mode == FLIGHT_UNFILTERED);
}

static void a_broken_estimate_waits_and_then_lands(void) {
    hover();
    slip = NAN;
    run(200);
    assert(flight.mode == FLIGHT_BLIND && flight.status == FENCE_INVALID_INPUT && flight.faults == FLIGHT_FAULT_ESTIMATE);
    assert(truth.position[2] > 0.29f);
    run(2 * SECOND);
    assert(truth.position[2] == 0.0f);
}

static void a_broken_setpoint_stops_the_vehicle(void) {
    hover();
    sample.setpoint.position[1] = NAN;
    run(SECOND);
    assert(flight.faults == FLIGHT_FAULT_SETPOINT && flight.proved && fabsf(truth.position[2] - 0.3f) < 0.01f);
}

static void only_a_landing_passes_the_floor(void) {
    for (int by_planner = 0; by_planner < 2; by_planner++) {
        hover();
        sample.setpoint.position[2] = -5.0f;
        run(3 * SECOND);
        assert(flight.mode == FLIGHT_FILTERED && truth.position[2] > 0.1f);
        *(by_planner ? &sample.is_landing : &options.land) = 1;
        run(2 * SECOND);
        assert(flight.mode == FLIGHT_LANDING && !flight.proved && truth.position[2] == 0.0f);
        command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_FREE);
        run(1);
        assert(flight.mode == FLIGHT_GROUND && !options.land);
    }
}

static void hover_under_the_planner(void) {
    hover();
    sample.is_planned = sample.has_link = 1;
    run(1);
}

static void a_link_that_is_lost_under_the_planner_lands_the_vehicle_for_good(void) {
    for (int returns_after = 600; returns_after < 5 * SECOND; returns_after *= 2) {
        hover_under_the_planner();
        sample.has_link = 0;
        sample.setpoint.position[0] = 0.3f;
        run(400);
        assert(flight.faults == FLIGHT_FAULT_LINK && flight.mode == FLIGHT_LEVEL && flight.proved && truth.position[2] < 0.3f);
        run(returns_after - 400);
        sample.has_link = 1;
        run(3 * SECOND);
        assert(flight.mode == FLIGHT_GROUND && flight.thrust == 0.0f && truth.position[2] == 0.0f && fabsf(truth.position[0]) < 0.01f);
        /* A stop, and then a new take-off. */
        sample.is_planned = 0;
        command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_FREE);
        run(1);
        sample.is_planned = 1;
        command(FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION);
        run(4 * SECOND);
        assert(flight.mode == FLIGHT_FILTERED && flight.faults == 0 && fabsf(truth.position[2] - 0.3f) < 0.01f);
    }
}

static void a_link_that_returns_in_time_or_with_setpoints_resumes_the_flight(void) {
    for (int streams = 0; streams < 2; streams++) {
        hover_under_the_planner();
        sample.has_link = 0;
        run(streams ? 700 : 400);
        sample.has_link = 1;
        sample.is_planned = !streams;
        run(3 * SECOND);
        assert(flight.mode == FLIGHT_FILTERED && flight.faults == 0 && flight.proved && fabsf(truth.position[2] - 0.3f) < 0.01f);
    }
}

static void an_autonomous_flight_needs_no_link(void) {
    enum { LINKED_ONLY_ON_THE_GROUND, EXCUSED, STREAMED_ON_BOARD, CASES };
    for (int reason = 0; reason < CASES; reason++) {
        switch_on();
        sample.has_link = 1;
        run(20);
        sample.has_link = reason != LINKED_ONLY_ON_THE_GROUND;
        sample.is_planned = reason != STREAMED_ON_BOARD;
        options.needs_link = reason != EXCUSED;
        command(FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION);
        sample.setpoint.position[2] = 0.3f;
        run(SECOND);
        sample.has_link = 0;
        run(3 * SECOND);
        assert(flight.mode == FLIGHT_FILTERED && flight.faults == 0 && flight.proved);
    }
}

static void a_stale_setpoint_lands_the_vehicle(void) {
    hover();
    command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_POSITION);
    sample.is_stale = 1;
    run(400);
    assert(flight.faults == FLIGHT_FAULT_LINK && flight.mode == FLIGHT_LEVEL && flight.proved);
    run(1100);
    assert(truth.position[2] == 0.0f);
}

static void the_pilot_gets_the_stock_controller(void) {
    hover();
    command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_FREE);
    sample.has_thrust = 1;
    run(1);
    assert(flight.mode == FLIGHT_UNFILTERED && !flight_tracks_acceleration(&flight) && flight.status == 0);
    hover();
    options.enabled = 0;
    run(1);
    assert(flight.mode == FLIGHT_UNFILTERED && flight.status == 0);
}

static void a_stop_in_the_air_and_disarming_cut_the_motors_at_once(void) {
    hover();
    command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_FREE);
    run(1);
    assert(flight.mode == FLIGHT_GROUND);
    hover();
    sample.is_disarmed = 1;
    run(1);
    assert(flight.mode == FLIGHT_GROUND);
}

#ifdef MOVING
static void a_wall_with_a_rate_moves_under_the_proof(void) {
    hover();
    for (int step = 0; step < 500; step++) {
        options.parameters.x_max -= 0.0001f;
        run(10);
        assert(flight.proved && flight.faults == 0);
    }
    const fence_parameters *taken = &flight.memory.options.parameters;
    assert(taken->x_max == options.parameters.x_max && fabsf(taken->t - 8.0f) < 0.05f);
}
#endif

int main(void) {
#ifdef MOVING
    a_wall_with_a_rate_moves_under_the_proof();
    return 0;
#endif
    an_empty_setpoint_keeps_the_motors_off();
    the_floor_does_not_throw_a_vehicle_off_the_ground();
    the_filter_runs_at_every_tenth_tick();
    a_wall_stops_a_velocity_and_a_tilt();
    moving_a_wall_starts_the_proof_again();
    bad_parameters_leave_the_last_good_ones();
    a_broken_assumption_withdraws_the_proof();
    a_broken_estimate_waits_and_then_lands();
    a_broken_setpoint_stops_the_vehicle();
    only_a_landing_passes_the_floor();
    a_link_that_is_lost_under_the_planner_lands_the_vehicle_for_good();
    a_link_that_returns_in_time_or_with_setpoints_resumes_the_flight();
    an_autonomous_flight_needs_no_link();
    a_stale_setpoint_lands_the_vehicle();
    the_pilot_gets_the_stock_controller();
    a_stop_in_the_air_and_disarming_cut_the_motors_at_once();
    return 0;
}
