//! Runs as CSV.

use std::io::{self, Write};

use crate::study::Study;
use crate::{Plant, Step};

/// A row for each step, written as the run goes.
pub struct TraceTable<W: Write> {
    writer: csv::Writer<W>,
    has_header: bool,
    /// The first write that failed. None follows it.
    written: csv::Result<()>,
}

/// Prefixes keep the model's names apart from each other and from the fixed columns.
fn header(plant: &Plant) -> Vec<String> {
    let (states, inputs) =
        (plant.state_names(), plant.description.inputs.iter().map(|input| input.name.clone()).collect());
    let barriers: Vec<String> = plant.barriers.iter().map(|barrier| barrier.name.clone()).collect();
    let numbers = plant.parameters.numbers.iter().filter(|_| plant.parameters.vary);
    let parameters = numbers.map(|number| number.declared.name.clone()).collect();
    let groups = [
        ("state", &states),
        ("estimate", &states),
        ("nominal", &inputs),
        ("input", &inputs),
        ("least_h", &barriers),
        ("parameter", &parameters),
    ];
    let named = groups.into_iter().flat_map(|(prefix, names)| names.iter().map(move |name| format!("{prefix}.{name}")));
    ["time".into()].into_iter().chain(named).chain(["status".into()]).collect()
}

fn row(step: &Step) -> impl Iterator<Item = String> {
    let lists = [&step.state, &step.estimate, &step.nominal, &step.input, &step.least_h, &step.parameters];
    let numbers = [&step.time].into_iter().chain(lists.into_iter().flatten()).map(|number| format!("{number:?}"));
    numbers.chain([step.status.map(|status| status.to_string()).unwrap_or_default()])
}

impl<W: Write> TraceTable<W> {
    /// With no row yet.
    pub fn new(to: W) -> Self {
        Self { writer: csv::Writer::from_writer(to), has_header: false, written: Ok(()) }
    }

    /// Adds a row.
    pub fn push(&mut self, plant: &Plant, step: &Step) {
        if !std::mem::replace(&mut self.has_header, true) {
            self.written = self.writer.write_record(header(plant));
        }
        if self.written.is_ok() {
            self.written = self.writer.write_record(row(step));
        }
    }

    /// What it was written to.
    ///
    /// # Errors
    ///
    /// If any write failed.
    pub fn finish(self) -> io::Result<W> {
        self.written?;
        self.writer.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

/// A row for each run.
pub fn summary_csv(study: &Study) -> Vec<u8> {
    let header = [
        "controller",
        "errors",
        "seed",
        "least_h",
        "admitted",
        "steps",
        "certified",
        "safe_for_period",
        "uncertified",
        "invalid_input",
    ];
    let rows = study.summaries().map(|run| {
        let first = [
            run.controller.name().into(),
            run.errors.name().into(),
            run.seed.to_string(),
            format!("{:?}", if run.is_safe() || run.has_failed() { run.least_h } else { f64::NAN }),
            run.admitted.to_string(),
        ];
        first.into_iter().chain([run.steps].iter().chain(&run.statuses).map(usize::to_string)).collect()
    });
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in [header.map(String::from).to_vec()].into_iter().chain(rows) {
        writer.write_record(row).expect("rows are of one length");
    }
    writer.into_inner().expect("memory takes every write")
}
