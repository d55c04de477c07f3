#include "vehicle.h"

#include <math.h>

#define GRAVITY 9.81
#define MASS 0.034
#define MOTOR_LAG 0.03
#define MOST_THRUST 0.15
/* The rotors' distance from each body axis, and their torque for each newton of thrust. */
#define ARM 0.0325
#define DRAG_TORQUE 0.006
/* The attitude loop, as angular accelerations. fly.c prints the step response that they give. */
#define ATTITUDE_GAIN 190.0
#define RATE_GAIN 20.0
#define INTEGRAL_GAIN 500.0
#define SUBSTEPS 10

static const double inertia[3] = {1.66e-5, 1.67e-5, 2.93e-5};
static const double levers[3] = {ARM, ARM, DRAG_TORQUE};
/* The sign of each rotor's torque about each axis. */
static const double mixer[4][3] = {{-1, -1, -1}, {-1, 1, 1}, {1, 1, -1}, {1, -1, 1}};

static double dot(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void cross(double to[3], const double a[3], const double b[3]) {
    for (int axis = 0; axis < 3; axis++) {
        to[axis] = a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3];
    }
}

static void normalise(double vector[3]) {
    const double length = sqrt(dot(vector, vector));
    for (int axis = 0; axis < 3; axis++) {
        vector[axis] /= length;
    }
}

vehicle vehicle_on_ground(double mass_ratio) {
    return (vehicle){.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .mass_ratio = mass_ratio};
}

/* A geometric controller: point the thrust along the wanted force, with the nose along x. */
static void inner_loop(vehicle *body, const float *acceleration, double commands[4]) {
    const double force[3] = {acceleration[0], acceleration[1], acceleration[2] + GRAVITY}, nose[3] = {1, 0, 0};
    double wanted[3][3] = {{0}, {0}, {force[0], force[1], force[2]}}, axes[3][3], torque[3];
    normalise(wanted[2]);
    cross(wanted[1], wanted[2], nose);
    normalise(wanted[1]);
    cross(wanted[0], wanted[1], wanted[2]);
    for (int entry = 0; entry < 9; entry++) {
        axes[entry / 3][entry % 3] = body->rotation[entry % 3][entry / 3];
    }
    for (int axis = 0; axis < 3; axis++) {
        const int next = (axis + 1) % 3, last = (axis + 2) % 3;
        const double error = 0.5 * (dot(wanted[last], axes[next]) - dot(wanted[next], axes[last]));
        body->attitude_integral[axis] += 0.001 * error;
        torque[axis] = -inertia[axis] * (ATTITUDE_GAIN * error + RATE_GAIN * body->body_rates[axis] + INTEGRAL_GAIN * body->attitude_integral[axis]);
        torque[axis] /= levers[axis];
    }
    for (int rotor = 0; rotor < 4; rotor++) {
        commands[rotor] = fmin(fmax((MASS * dot(force, axes[2]) + dot(mixer[rotor], torque)) / 4, 0), MOST_THRUST);
    }
}

static void advance(vehicle *body, const double commands[4], double step) {
    double thrust = 0, torque[3] = {0}, momentum[3], gyroscopic[3];
    for (int rotor = 0; rotor < 4; rotor++) {
        body->thrusts[rotor] += step * (commands[rotor] - body->thrusts[rotor]) / MOTOR_LAG;
        thrust += body->thrusts[rotor];
        for (int axis = 0; axis < 3; axis++) {
            torque[axis] += mixer[rotor][axis] * levers[axis] * body->thrusts[rotor];
            momentum[axis] = inertia[axis] * body->body_rates[axis];
        }
    }
    cross(gyroscopic, body->body_rates, momentum);
    const double lift = thrust / (MASS * body->mass_ratio);
    const int grounded = body->position[2] <= 0 && lift * body->rotation[2][2] <= GRAVITY;
    for (int axis = 0; axis < 3; axis++) {
        double turning[3];
        cross(turning, body->rotation[axis], body->body_rates);
        for (int column = 0; column < 3; column++) {
            body->rotation[axis][column] += step * turning[column];
        }
        normalise(body->rotation[axis]);
    }
    for (int axis = 0; axis < 3; axis++) {
        body->acceleration[axis] = grounded ? 0 : lift * body->rotation[axis][2] - (axis == 2 ? GRAVITY : 0);
        body->velocity[axis] = grounded ? 0 : body->velocity[axis] + step * body->acceleration[axis];
        body->position[axis] += step * body->velocity[axis];
        body->body_rates[axis] = grounded ? 0 : body->body_rates[axis] + step * (torque[axis] - gyroscopic[axis]) / inertia[axis];
    }
}

void vehicle_tick(vehicle *body, const float *acceleration) {
    double commands[4] = {0};
    if (acceleration) {
        inner_loop(body, acceleration, commands);
    }
    for (int substep = 0; substep < SUBSTEPS; substep++) {
        advance(body, commands, 0.001 / SUBSTEPS);
    }
}
