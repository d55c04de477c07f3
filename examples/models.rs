//! The text of the models that ship.

macro_rules! models {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!($folder, "/", $name, ".cbf")))),*]
    };
}

/// The paper's Example 1.
pub const JANKOVIC: &str = include_str!("models/jankovic.cbf");
/// The paper's Example 2.
pub const SPRING: &str = include_str!("models/spring.cbf");
/// The paper's Example 3.
pub const QUADCOPTER: &str = include_str!("models/quadcopter.cbf");

/// The paper's examples, by name.
pub const PAPER: &[(&str, &str)] = &[("jankovic", JANKOVIC), ("spring", SPRING), ("quadcopter", QUADCOPTER)];

/// The gallery's models with barriers.
pub const GALLERY: &[(&str, &str)] = models!("gallery":
    "cruise_control", "lane_keeping", "pendulum", "cart_pole", "two_link_arm", "planar_quadrotor", "quadrotor"
);

/// Those with a `horizon`.
pub const MANOEUVRES: &[(&str, &str)] =
    models!("gallery": "warehouse", "car", "pillar", "unicycle", "moving_obstacles");

/// The gallery's large models: what `cbf import` made of gallery/arm.urdf, and the textbook's swarm.
pub const LARGE: &[(&str, &str)] = &[("arm", include_str!("gallery/arm.cbf")), TEXTBOOK[1]];

/// Models that are written with vectors and matrices.
pub const TEXTBOOK: &[(&str, &str)] = models!("textbook": "quadrotor", "swarm", "attitude", "crowd");

/// What `cbf synthesize` made of the paper's examples.
pub const SYNTHESIZED: &[(&str, &str)] =
    models!("synthesized": "jankovic", "spring_05", "spring_10", "spring_15", "quadcopter_50", "quadcopter_100");
