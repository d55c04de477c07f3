//! The text of the models that ship, and of those that only the tests use.

macro_rules! models {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../", $folder, "/", $name, ".cbf")))),*]
    };
}

/// The paper's Example 1.
pub const JANKOVIC: &str = include_str!("../examples/models/jankovic.cbf");
/// The paper's Example 2.
pub const SPRING: &str = include_str!("../examples/models/spring.cbf");
/// The paper's Example 3.
pub const QUADCOPTER: &str = include_str!("../examples/models/quadcopter.cbf");

/// The paper's examples, by name.
pub const PAPER: &[(&str, &str)] = &[("jankovic", JANKOVIC), ("spring", SPRING), ("quadcopter", QUADCOPTER)];

/// Polynomial systems with errors of about 1% of their ranges.
pub const POLYNOMIAL: &[(&str, &str)] =
    models!("tests/models": "rigid_body", "van_der_pol", "jerk_chain", "round_obstacle");

/// The gallery.
pub const GALLERY: &[(&str, &str)] = models!("examples/gallery":
    "cruise_control", "unicycle", "moving_obstacles", "lane_keeping", "pendulum", "cart_pole", "two_link_arm",
    "planar_quadrotor", "quadrotor"
);
