//! Turns a robot's URDF into a model: its kinematics or dynamics, spheres around its links, and barriers for those.
//!
//! The result is text in the model language, which the compiler reads like any other. This is what `cbf import` calls.
//!
//! ```no_run
//! let mut options = cbf_robot::Options::default();
//! options.input = cbf_robot::Input::Torque;
//! let imported = cbf_robot::import("panda.urdf".as_ref(), &options)?;
//! println!("{}", imported.model);
//! # Ok::<(), cbf_robot::Error>(())
//! ```

// From the file to the text, in the order that data flows.
mod files;
mod xml;

mod meshes;
mod urdf;

mod limits;
mod solids;
mod tree;

mod parts;
mod robot;

mod cover;
mod polytope;

mod barriers;
mod scenario;

mod text;

use std::path::{Path, PathBuf};

pub use cbf_codegen::Error;

/// What the filter's input is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Input {
    /// Each joint's velocity.
    #[default]
    Velocity,
    /// Each joint's acceleration.
    Acceleration,
    /// Each joint's torque or force, under the full rigid-body dynamics.
    Torque,
}

/// How a robot is imported.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// What the filter's input is.
    pub input: Input,
    /// How many spheres cover the links that move. By default there are 3 for each joint.
    pub spheres: Option<usize>,
    /// The most ball obstacles at one call. The default is 8.
    pub balls: usize,
    /// Whether the links must keep apart from each other too.
    pub self_collision: bool,
    /// Joints that are held still, each with its position.
    pub locked: Vec<(String, f64)>,
    /// The folder of each package that is not found otherwise.
    pub packages: Vec<(String, PathBuf)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            input: Input::default(),
            spheres: None,
            balls: 8,
            self_collision: false,
            locked: Vec::new(),
            packages: Vec::new(),
        }
    }
}

/// A robot as a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// The model's text.
    pub model: String,
    /// How closely the spheres fit, and then what was left out or assumed. The text has these as comments too.
    pub notes: Vec<String>,
}

/// Reads a URDF file with its collision meshes, and writes its model.
///
/// # Errors
///
/// If a file cannot be read, or the robot is not a tree of revolute, continuous, prismatic and fixed joints.
pub fn import(urdf: &Path, options: &Options) -> Result<Imported, Error> {
    let steps = || {
        let mut notes = Vec::new();
        let description = urdf::read(urdf, options.input, &mut notes)?;
        let (mut robot, links) = robot::Robot::new(&description, options, &mut notes)?;
        robot.parts = parts::gather(&robot, &links, urdf, options, &mut notes)?;
        let (spheres, fit) = cover::cover(&robot, options)?;
        notes.insert(0, fit);
        let barriers = barriers::choose(&robot, &spheres, options, &mut notes)?;
        let scenario = scenario::choose(&robot, &spheres, &barriers);
        let model = text::Text { robot: &robot, spheres: &spheres, barriers: &barriers, scenario: &scenario, options };
        Ok(Imported { model: model.write(urdf, &notes), notes })
    };
    steps().map_err(|cause: String| Error::new(format_args!("cannot import {}: {cause}", urdf.display())))
}

/// A name from the file, in quotes and with anything escaped that could end a comment or steer a terminal.
fn quoted(name: &str) -> String {
    const LONGEST: usize = 200;
    let end = if name.chars().count() > LONGEST { "…" } else { "" };
    format!("{:?}{end}", name.chars().take(LONGEST).collect::<String>())
}

/// A finite number from a file. The error reads on from the place where the word stands.
fn number(word: &str) -> Result<f64, String> {
    word.parse().ok().filter(|own: &f64| own.is_finite()).ok_or_else(|| {
        let advice = if word.contains(',') { "; write a decimal point, and spaces between numbers" } else { "" };
        format!("has {}, which is not a number{advice}", quoted(word))
    })
}
