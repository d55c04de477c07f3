/* Flies the generated mode logic on the simulated vehicle: take-off, a reference that presses
 * on every face of the box, and a landing. It exits with 1 if the vehicle left the box. */
#include <math.h>
#include <stdio.h>

#include "fence_flight.h"
#include "vehicle.h"

#define PRESSING_TICKS 40000
#define LANDING_TICKS 8000
/* The floor is above the ground, so that passing it can be seen. */
#define FLOOR 0.2f
#define CEILING 1.0f

typedef struct result {
    double least_h;
    unsigned steps, uncertified;
    int landed;
} result;

static double noise(uint32_t *seed, double size) {
    *seed = *seed * 1664525u + 1013904223u;
    return size * (*seed / 2147483648.0 - 1);
}

/* Sweeps 0.4 m past each face, or with `jumps` leaps there. */
static float reference(int axis, double time, int jumps) {
    const double phase = sin((0.9 + 0.3 * axis) * time), reach = jumps ? copysign(1, phase) : phase;
    return (float)(axis == 2 ? 0.6 + (time < 2 ? 0 : 0.8 * reach) : time < 2 ? 0 : 0.9 * reach);
}

static result fly(double mass_ratio, int jumps) {
    vehicle body = vehicle_on_ground(mass_ratio);
    flight_options options = FLIGHT_DEFAULT_OPTIONS;
    flight_state flight = {0};
    flight_sample sample = {.axes = {FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION, FLIGHT_AXIS_POSITION}};
    result outcome = {.least_h = INFINITY};
    uint32_t seed = 1;
    options.parameters.z_min = FLOOR;
    options.parameters.z_max = CEILING;
    for (int tick = 0; tick < PRESSING_TICKS + LANDING_TICKS; tick++) {
        options.land = tick >= PRESSING_TICKS;
        for (int axis = 0; axis < 3; axis++) {
            sample.estimate.position[axis] = (float)(body.position[axis] + noise(&seed, 0.005));
            sample.estimate.velocity[axis] = (float)(body.velocity[axis] + noise(&seed, 0.01));
            sample.estimate.acceleration[axis] = (float)(body.acceleration[axis] + noise(&seed, 0.2));
            sample.setpoint.position[axis] = options.land ? (axis == 2 ? -0.2f : 0.0f) : reference(axis, tick / 1000.0, jumps);
        }
        flight_tick(&flight, &options, &sample);
        vehicle_tick(&body, flight_tracks_acceleration(&flight) ? flight.acceleration : NULL);
        if (flight.mode == FLIGHT_FILTERED) {
            const double sideways = 0.5 - fmax(fabs(body.position[0]), fabs(body.position[1]));
            outcome.least_h = fmin(fmin(outcome.least_h, sideways), fmin(body.position[2] - FLOOR, CEILING - body.position[2]));
        }
    }
    outcome.steps = flight.steps;
    outcome.uncertified = flight.uncertified;
    outcome.landed = body.position[2] <= 0;
    return outcome;
}

static void print_step_response(void) {
    const float hover[3] = {0, 0, 0}, step[3] = {2, 0, 0};
    vehicle body = vehicle_on_ground(1);
    double peak = 0;
    int rise = 0;
    body.position[2] = 100;
    for (int tick = -1000; tick < 2000; tick++) {
        vehicle_tick(&body, tick < 0 ? hover : step);
        peak = fmax(peak, body.acceleration[0]);
        rise = peak < 0.63 * 2 ? tick + 1 : rise;
    }
    printf("A lateral step of 2 m/s^2 reaches 63%% in %d ms, and overshoots by %.0f%%.\n", rise, 100 * (peak / 2 - 1));
}

int main(void) {
    int failed = 0;
    print_step_response();
    for (int jumps = 0; jumps < 2; jumps++) {
        for (int heavier = -1; heavier < 2; heavier++) {
            const result outcome = fly(1 + 0.03 * heavier, jumps);
            printf("%s, mass %+d%%: least h %+.4f m, %u of %u steps uncertified, %s\n", jumps ? "jumps " : "sweeps", 3 * heavier,
                   outcome.least_h, outcome.uncertified, outcome.steps, outcome.landed ? "landed" : "did not land");
            failed |= !(outcome.least_h >= 0 && isfinite(outcome.least_h) && outcome.landed);
        }
    }
    return failed;
}
