//! `cbf import`.

use std::path::PathBuf;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, ModelFile, counted};

use crate::console::say;
use crate::model_output::{check_output, output};
use crate::source::quoted;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Input {
    Velocity,
    Acceleration,
    Torque,
}

#[derive(clap::Args)]
pub struct Options {
    /// The robot's URDF file
    robot: PathBuf,
    /// What the filter's input is, for each joint
    #[arg(long, value_enum, default_value_t = Input::Velocity)]
    input: Input,
    /// The model file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// How many spheres cover the links that move [default: 3 for each joint]
    #[arg(long, value_name = "N")]
    spheres: Option<usize>,
    /// The most ball obstacles at one call
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(0..=1024))]
    balls: u16,
    /// Keep the links apart from each other too
    #[arg(long)]
    self_collision: bool,
    /// Hold a joint still, at 0 or at a position; may be given again
    #[arg(long, value_name = "JOINT[=POSITION]", value_parser = locked)]
    lock: Vec<(String, f64)>,
    /// The folder of a package that meshes are in; may be given again
    #[arg(long, value_name = "NAME=FOLDER", value_parser = package)]
    package: Vec<(String, PathBuf)>,
    /// Overwrite a file that this command did not write, or that was edited since
    #[arg(long)]
    force: bool,
}

fn locked(text: &str) -> Result<(String, f64), String> {
    let (name, position) = text.rsplit_once('=').unwrap_or((text, "0"));
    let position = position.parse().ok().filter(|own: &f64| own.is_finite());
    position.map(|position| (name.into(), position)).ok_or("expected a number after `=`".into())
}

fn package(text: &str) -> Result<(String, PathBuf), String> {
    text.split_once('=').map(|(name, folder)| (name.into(), folder.into())).ok_or("expected NAME=FOLDER".into())
}

pub fn run(options: &Options) -> Result<u8, Error> {
    check_output(&options.out, options.force, &options.robot)?;
    let mut chosen = cbf_robot::Options::default();
    chosen.input = match options.input {
        Input::Velocity => cbf_robot::Input::Velocity,
        Input::Acceleration => cbf_robot::Input::Acceleration,
        Input::Torque => cbf_robot::Input::Torque,
    };
    (chosen.spheres, chosen.balls, chosen.self_collision) =
        (options.spheres, options.balls.into(), options.self_collision);
    (chosen.locked, chosen.packages) = (options.lock.clone(), options.package.clone());
    let imported = cbf_robot::import(&options.robot, &chosen)?;
    let path = quoted(&options.out);
    let file =
        ModelFile { path: options.out.display().to_string(), ..ModelFile::from_bytes(imported.model.as_bytes()) };
    let compiled = CompiledModel::from_file(file).map_err(|cause| {
        let advice = "hold some joints with --lock, or use fewer --spheres or --balls";
        Error::new(format_args!("the robot's model does not compile, so {path} was not written; {advice}\n{cause}"))
    })?;
    output(&options.out, &imported.model).write(options.force, &options.robot)?;
    let model = compiled.description();
    say(format_args!(
        "{}\nWrote {path}, with {}, {} and {}. Its period and error bounds are guesses: put in your robot's own.\n\
         To see a run:\n  cbf simulate {path} --out report",
        imported.notes.join("\n"),
        counted(model.states.len(), "state"),
        counted(model.inputs.len(), "input"),
        counted(model.place_names.len(), "barrier")
    ))?;
    Ok(0)
}
