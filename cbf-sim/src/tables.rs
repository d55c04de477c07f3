//! Runs as CSV.

use crate::study::Study;
use crate::{Plant, Trace};

fn csv(rows: impl Iterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.for_each(|row| writer.write_record(row).expect("rows are of one length"));
    writer.into_inner().expect("memory takes every write")
}

/// A row for each step. Prefixes keep the model's names apart from each other and from the fixed columns.
pub fn trace_csv(plant: &Plant, trace: &Trace) -> Vec<u8> {
    let (states, inputs) =
        (plant.state_names(), plant.description.inputs.iter().map(|input| input.name.clone()).collect());
    let barriers: Vec<String> = plant.barriers.iter().map(|barrier| barrier.name.clone()).collect();
    let parameters = plant
        .parameters
        .numbers
        .iter()
        .filter(|_| plant.parameters.vary)
        .map(|own| own.declared.name.clone())
        .collect();
    let groups = [
        ("state", &states),
        ("estimate", &states),
        ("nominal", &inputs),
        ("input", &inputs),
        ("least_h", &barriers),
        ("parameter", &parameters),
    ];
    let named = groups.into_iter().flat_map(|(prefix, names)| names.iter().map(move |name| format!("{prefix}.{name}")));
    let header = ["time".into()].into_iter().chain(named).chain(["status".into()]).collect();
    let rows = trace.steps.iter().map(|step| {
        let numbers = [
            &[step.time][..],
            &step.state,
            &step.estimate,
            &step.nominal,
            &step.input,
            &step.least_h,
            &step.parameters,
        ]
        .concat();
        numbers
            .iter()
            .map(|number| format!("{number:?}"))
            .chain([step.status.map(|status| status.to_string()).unwrap_or_default()])
            .collect()
    });
    csv([header].into_iter().chain(rows))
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
            format!("{:?}", run.least_h),
            run.admitted.to_string(),
        ];
        first.into_iter().chain([run.steps].iter().chain(&run.statuses).map(usize::to_string)).collect()
    });
    csv([header.map(String::from).to_vec()].into_iter().chain(rows))
}
