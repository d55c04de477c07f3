/* Tests of the generated mode logic. */
#include <assert.h>
#include <math.h>

#include "fence_flight.h"

static flight_options options = FLIGHT_DEFAULT_OPTIONS;
static flight_state flight;
static flight_sample sample;

static void run(int ticks) {
    while (ticks-- > 0) {
        flight_tick(&flight, &options, &sample);
    }
}

static void command(uint8_t sideways, uint8_t upward) {
    sample.axes[0] = sample.axes[1] = sideways;
    sample.axes[2] = upward;
}

static void an_empty_setpoint_keeps_the_motors_off(void) {
    run(20);
    assert(flight.mode == FLIGHT_GROUND && !flight_tracks_acceleration(&flight) && flight.steps == 0);
}

static void the_floor_does_not_throw_a_vehicle_off_the_ground(void) {
    command(FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION);
    run(1);
    assert(flight.mode == FLIGHT_TAKE_OFF && flight.acceleration[2] == 0.0f && flight.status == 0 && !flight.proved);
    sample.setpoint.position[2] = 0.3f;
    run(10);
    assert(flight.mode == FLIGHT_TAKE_OFF && flight.acceleration[2] > 0.0f);
}

static void take_off_ends_once_the_state_is_admitted(void) {
    sample.estimate.position[2] = 0.3f;
    run(10);
    assert(flight.mode == FLIGHT_FILTERED && flight.status == FENCE_CERTIFIED && flight.proved);
    assert(fabsf(flight.least_h - 0.3f) < 1e-6f);
}

static void the_filter_runs_at_every_tenth_tick(void) {
    const uint32_t steps = flight.steps;
    run(100);
    assert(flight.steps == steps + 10 && flight.uncertified == 0);
}

static void a_wall_stops_a_velocity_setpoint(void) {
    const uint32_t changed = flight.changed;
    command(FLIGHT_AXIS_VELOCITY, FLIGHT_AXIS_POSITION);
    sample.estimate.position[0] = 0.49f;
    sample.setpoint.velocity[0] = 1.0f;
    run(10);
    assert(flight.acceleration[0] < 0.0f && flight.changed == changed + 1 && flight.proved);
}

static void moving_a_wall_starts_the_proof_again(void) {
    options.parameters.x_max = 0.495f;
    run(10);
    assert(flight.status == FENCE_CERTIFIED && !flight.proved);
    sample.estimate.position[0] = sample.setpoint.velocity[0] = 0.0f;
    run(10);
    assert(flight.proved);
}

static void a_broken_estimate_gives_the_fallback(void) {
    sample.estimate.velocity[1] = NAN;
    run(10);
    assert(flight.status == FENCE_INVALID_INPUT && flight.acceleration[1] == 0.0f && flight.uncertified == 1 && !flight.proved);
    sample.estimate.velocity[1] = 0.0f;
}

static void only_a_landing_passes_the_floor(void) {
    sample.estimate.position[2] = 0.01f;
    sample.setpoint.position[2] = -5.0f;
    run(10);
    assert(flight.mode == FLIGHT_FILTERED && flight.acceleration[2] > 0.0f);
    options.land = 1;
    run(1);
    assert(flight.mode == FLIGHT_LANDING && flight.acceleration[2] < 0.0f && flight.status == 0);
    sample.estimate.velocity[2] = -0.4f;
    run(10);
    assert(flight.acceleration[2] > 0.0f);
}

static void the_supervisor_and_the_pilot_get_the_stock_controller(void) {
    command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_POSITION);
    run(1);
    assert(flight.mode == FLIGHT_LEVEL && !flight_tracks_acceleration(&flight) && flight.status == 0);
    command(FLIGHT_AXIS_FREE, FLIGHT_AXIS_FREE);
    sample.has_thrust = 1;
    run(1);
    assert(flight.mode == FLIGHT_UNFILTERED && !flight_tracks_acceleration(&flight));
    sample.has_thrust = 0;
    run(1);
    assert(flight.mode == FLIGHT_GROUND && !options.land);
    command(FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION);
    options.enabled = 0;
    run(1);
    assert(flight.mode == FLIGHT_UNFILTERED && flight.steps == 0);
}

int main(void) {
    an_empty_setpoint_keeps_the_motors_off();
    the_floor_does_not_throw_a_vehicle_off_the_ground();
    take_off_ends_once_the_state_is_admitted();
    the_filter_runs_at_every_tenth_tick();
    a_wall_stops_a_velocity_setpoint();
    moving_a_wall_starts_the_proof_again();
    a_broken_estimate_gives_the_fallback();
    only_a_landing_passes_the_floor();
    the_supervisor_and_the_pilot_get_the_stock_controller();
    return 0;
}
