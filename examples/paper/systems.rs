//! The three examples of Zhang, Walters and Xu, each with the plain CBF-QP and with both margins.

/// Declares one model three times, as `Plain`, `Paper` and `Tight` in a module.
macro_rules! with_each_margin {
    ($module:ident, $summary:literal, $($model:tt)*) => {
        #[doc = $summary]
        pub mod $module {
            use cbf_macros::safety_system;

            /// With no margin.
            #[safety_system($($model)* margin = none)]
            pub struct Plain;

            /// With the paper's margin.
            #[safety_system($($model)* margin = paper)]
            pub struct Paper;

            /// With the default margin.
            #[safety_system($($model)*)]
            pub struct Tight;
        }
    };
}

with_each_margin!(jankovic, "Example 1: Jankovic's system.",
    state = [x1 in -2..=1, x2 in -1.5..=1.5],
    input = [u in -1..=1],
    f = [-0.6*x1 - x2, x1^3],
    g = [[0], [x2]],
    h = 1 - x1 - x2^2,
    gamma = 3,
    period = 0.02,
    state_error = 0.1,
    input_error = 0.1,
    nominal = [-0.2*x2^2],
    start = [-2, 1],
    duration = 10,
);

macro_rules! spring {
    ($module:ident, $summary:literal, $state_error:literal) => {
        with_each_margin!($module, $summary,
            state = [x1 in -0.2..=1.2, x2 in -2..=2],
            input = [u in -10..=10],
            constants = [k = 50, b = 3, m = 1.5],
            dynamics = [x2, -(k*x1 + b*x2 - u)/m],
            h = 10 - k/2*(x1 - 0.5)^2,
            gains = [20, 100],
            period = 0.02,
            state_error = $state_error,
            input_error = 0.1,
            nominal = [-1.5*(x1 + x2)],
            start = [0.5, -1],
            duration = 5,
        );
    };
}

spring!(spring_05, "Example 2: a mass on a spring, with a state error of 0.05.", 0.05);
spring!(spring_10, "Example 2 with a state error of 0.1.", 0.1);
spring!(spring_15, "Example 2 with a state error of 0.15.", 0.15);

// The nominal input is the LQR for Q = diag(16, 1) and R = 1, and its reference leaves the box through every face.
macro_rules! quadcopter {
    ($module:ident, $summary:literal, $period:literal) => {
        with_each_margin!($module, $summary,
            state = [
                x in -0.5..=0.5, y in -0.5..=0.5, z in 0..=0.6,
                vx in -0.5..=0.5, vy in -0.5..=0.5, vz in -0.5..=0.5,
            ],
            input = [ax in -0.981..=0.981, ay in -0.981..=0.981, az in -0.981..=0.981],
            dynamics = [vx, vy, vz, ax, ay, az],
            h = [east = 0.5 - x, west = x + 0.5, north = 0.5 - y, south = y + 0.5, ceiling = 0.6 - z, floor = z],
            gains = [6, 8],
            period = $period,
            state_error = 0.02,
            input_error = 0.01,
            nominal = [
                4*(0.7*sin(0.45*t) - x) - 3*vx,
                4*(0.7*sin(0.6*t) - y) - 3*vy,
                4*(0.3 + 0.45*sin(0.75*t) - z) - 3*vz,
            ],
            start = [0, 0, 0.3, 0, 0, 0],
            duration = 20,
        );
    };
}

quadcopter!(quadcopter_50, "Example 3: a quadcopter in a box, at 50 Hz.", 0.02);
quadcopter!(quadcopter_100, "Example 3 at 100 Hz.", 0.01);
