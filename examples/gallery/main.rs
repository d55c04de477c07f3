//! Runs each model of the gallery in closed loop, and draws its worst-case run: `gallery [DIR]`.

mod pictures;

use std::path::PathBuf;

use cbf_codegen::host::CompiledModel;
use cbf_examples::models::{GALLERY, LARGE};
use cbf_sim::__private::{Controller, Study, barrier_chart, phase_chart};
use cbf_sim::Errors;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = std::env::args_os().nth(1).map_or(PathBuf::from("target/gallery"), PathBuf::from);
    std::fs::create_dir_all(&directory)?;
    println!("| Model | No filter | Plain CBF | This filter | Verdict |\n|---|---|---|---|---|");
    for (name, model) in GALLERY.iter().chain(LARGE) {
        let model = CompiledModel::new(model)?;
        let study = Study::new(&model, None, 1, |_| (), |_| ())?;
        let [unfiltered, plain, ours] =
            Controller::ALL.map(|controller| study.trace(controller, Errors::WorstCase).least_h());
        println!("| {name} | {unfiltered:.3} | {plain:.3} | {ours:.4} | {} |", study.verdict().0);
        let runs = study.shown(Errors::WorstCase);
        let path = match *name {
            "arm" => pictures::arm(&study, &model).ok_or("no view shows the arm apart from the ball")?,
            "swarm" => pictures::swarm(&study),
            _ => phase_chart(study.plant(), &runs).0,
        };
        for (suffix, svg) in [("h", barrier_chart(&runs)), ("path", path)] {
            std::fs::write(directory.join(format!("{name}_{suffix}.svg")), svg)?;
        }
    }
    println!("\nThe figures are the least h under worst-case errors. Plots are in {}.", directory.display());
    Ok(())
}
