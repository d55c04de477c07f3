//! The text of the models that ship, and of those that only the tests use.

pub use cbf_examples::models::*;

/// The gallery's models with barriers, and its two unicycles without their backups.
pub const BARRIER_MODELS: &[(&str, &str)] = &[
    GALLERY[0],
    ("unicycle", include_str!("../models/unicycle.cbf")),
    ("moving_obstacles", include_str!("../models/moving_obstacles.cbf")),
    GALLERY[1],
    GALLERY[2],
    GALLERY[3],
    GALLERY[4],
    GALLERY[5],
    GALLERY[6],
];

macro_rules! benchmarks {
    ($($name:ident),*) => { &[$((stringify!($name), include_str!(concat!("../../benches/manoeuvres/", stringify!($name), ".cbf")))),*] };
}

/// Models with a `horizon`, besides the gallery's.
pub const MANOEUVRE_BENCHMARKS: &[(&str, &str)] = benchmarks!(cart, berth, cart_pole, segway, falling, docking);

/// Polynomial systems with errors of about 1% of their ranges.
pub const POLYNOMIAL: &[(&str, &str)] = &[
    ("rigid_body", include_str!("../models/rigid_body.cbf")),
    ("van_der_pol", include_str!("../models/van_der_pol.cbf")),
    ("jerk_chain", include_str!("../models/jerk_chain.cbf")),
    ("round_obstacle", include_str!("../models/round_obstacle.cbf")),
];

macro_rules! models {
    ($folder:literal: $($name:ident),*) => { &[$((stringify!($name), include_str!(concat!("../models/", $folder, "/", stringify!($name), ".cbf")))),*] };
}

/// Models as their authors write them, with kinks, vectors, parameters that move and limits that vary.
pub const LANGUAGE: &[(&str, &str)] = models!(
    "language": ball_vectors, brush_tyre, free_joints, heading_term, least_margin, mass_matrix, motor_curve, slew_rate,
    square_drag, square_obstacle
);

/// Arms that are written in the scalar language.
pub const SCALE: &[(&str, &str)] = models!("scale": four_links, seven_joints);

/// Models that are easy to get wrong, each in its own way.
const FAULTS: &[(&str, &str)] = models!(
    "faults": angle_wrap,
    cubic_alpha,
    rounded_estimate,
    smooth_drag,
    soft_maximum_f32,
    soft_minimum,
    stiff_neighbour,
    strong_input
);

/// Models of which it is easy to claim what is not true.
const CLAIMS: &[(&str, &str)] = models!(
    "claims": cone, dead_band, drifting_alpha, false_rotation, family_sum, mirrored_angles, not_hopeless, rail, stiff_motor
);

/// Models that are hard on the search.
const SEARCH: &[(&str, &str)] =
    models!("search": branch_head_on, frozen_inside, more_gives_less, packed_swarm, slew_loop, slew_proved);

/// The text of one of `models/faults`, `models/claims`, `models/search` or `models/language`.
pub fn fault(name: &str) -> &'static str {
    [FAULTS, CLAIMS, SEARCH, LANGUAGE].concat().iter().find(|(own, _)| *own == name).expect("a model of that name").1
}
