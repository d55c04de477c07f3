/* Runs the generated logic for many vehicles at once, so that Python makes one call a tick. */
#include <stddef.h>

/* The source, for its constants. */
#include "fence_flight.c"

/* For logic.py. */
const size_t layout[] = {
    sizeof(flight_options), sizeof(flight_sample), offsetof(flight_state, memory),
    sizeof(flight_state), offsetof(flight_state, memory.motion),
};
const flight_options starting_options = FLIGHT_DEFAULT_OPTIONS;

/* The model's error in position, velocity and acceleration. */
void read_bounds(float bounds[9]) {
    memcpy(bounds, state_error, 6 * sizeof *bounds);
    memcpy(&bounds[6], gap_bound, sizeof gap_bound);
}

void tick_all(int count, flight_state *flights, flight_options *options, const flight_sample *samples, const uint8_t *is_selected) {
    for (int index = 0; index < count; index++) {
        if (is_selected[index]) {
            flight_tick(&flights[index], &options[index], &samples[index]);
        } else {
            flight_pause(&flights[index]);
        }
    }
}
