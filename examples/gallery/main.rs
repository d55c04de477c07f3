//! Runs each model of the gallery in closed loop, and draws its worst-case run: `gallery [DIR]`. It draws the README's cart too.

use std::path::PathBuf;

use cbf_codegen::host::CompiledModel;
use cbf_examples::models::{GALLERY, LARGE, MANOEUVRES};
use cbf_sim::__private::{Controller, Painter, Plan, Study};
use cbf_sim::Errors;

const CART: (&str, &str) = ("cart", include_str!("../synthesized/cart.cbf"));

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = std::env::args_os().nth(1).map_or(PathBuf::from("target/gallery"), PathBuf::from);
    std::fs::create_dir_all(&directory)?;
    println!("| Model | No filter | Plain CBF | This filter | Verdict |\n|---|---|---|---|---|");
    for (name, model) in MANOEUVRES.iter().chain(GALLERY).chain(LARGE).chain([&CART]) {
        let model = CompiledModel::new(model)?;
        let study = Study::new(&model, &Plan::default(), |_, _, _| (), |_| ())?;
        let least = |own: &Controller| format!("{:.4}", study.run(*own, Errors::WorstCase).summary.least_h);
        let plain = study.controllers().iter().find(|own| **own == Controller::Plain).map_or("none".into(), least);
        println!(
            "| {name} | {} | {plain} | {} | {} |",
            least(&Controller::Unfiltered),
            least(&Controller::Ours),
            study.verdict().0
        );
        // At this size the plain CBF's path cannot be told from ours.
        let mut runs = study.shown(Errors::WorstCase);
        runs.retain(|run| run.label != Controller::Plain.label());
        let painter = Painter::new(&model, study.plant(), &runs).ok_or("the run is empty")?;
        let svg = painter.maps().into_iter().next().map_or_else(|| painter.least_h(&runs), |map| map.svg);
        std::fs::write(directory.join(format!("{name}.svg")), svg)?;
    }
    println!("\nThe figures are the least h under worst-case errors. Plots are in {}.", directory.display());
    Ok(())
}
