/* A rigid-body quadrotor of the Crazyflie's size, with an attitude loop and lagging motors. */
#ifndef VEHICLE_H
#define VEHICLE_H

typedef struct vehicle {
    double position[3], velocity[3], acceleration[3];
    /* Its columns are the body's axes in the world. */
    double rotation[3][3];
    double body_rates[3];
    double attitude_integral[3];
    double thrusts[4];
    /* The true mass over the one that the inner loop assumes. */
    double mass_ratio;
} vehicle;

/* At rest on the ground, at the origin. */
vehicle vehicle_on_ground(double mass_ratio);

/* One millisecond with the inner loop realising `acceleration`, or with the motors off if that is null. */
void vehicle_tick(vehicle *body, const float *acceleration);

#endif
