//! The model as it was understood, and what was derived from it.

use cbf_codegen::host::{Barrier, CompiledModel, Declared, Margin, figure};
use serde_json::{Value, json};

/// Of barriers whose names differ only by their numbers, so many are shown.
const MOST_ALIKE: usize = 3;

pub fn data(compiled: &CompiledModel) -> Value {
    let (model, operations) = (compiled.description(), compiled.operations());
    let declared = |list: &[Declared]| -> Vec<Value> {
        list.iter().map(|one| json!({"name": one.name, "range": one.range.map(|range| range.ends)})).collect()
    };
    let [inputs, disturbances] = [&model.inputs, &model.disturbances].map(|signals| {
        signals.iter().map(|signal| json!({"name": signal.name, "range": signal.range.ends})).collect::<Vec<_>>()
    });
    let [state_error, input_error] = [&model.state_error, &model.input_error]
        .map(|bound| if bound.is_ball { json!({"ball": bound.widths[0]}) } else { json!({"box": bound.widths}) });
    let margin = match model.margin {
        Margin::Tight => "tight",
        Margin::Paper => "paper",
        Margin::None => "none",
    };
    let families = model
        .families
        .iter()
        .map(|family| json!({"name": family.name, "capacity": family.capacity, "fields": declared(&family.fields)}));
    json!({
        "name": compiled.name().stem,
        "source": model.source,
        "states": declared(&model.states),
        "dynamics": compiled.shown_dynamics(),
        "inputs": inputs,
        "disturbances": disturbances,
        "parameters": declared(&model.parameters),
        "families": families.collect::<Vec<_>>(),
        "period": model.period,
        "delay": model.delay,
        "state_error": state_error,
        "input_error": input_error,
        "margin": margin,
        "bounding": if compiled.is_listed() { "affine" } else { "unrolled" },
        "precision": model.precision.name(),
        "barriers": model.barriers.iter().zip(compiled.shown_barriers()).map(barrier).collect::<Vec<_>>(),
        "manoeuvres": model.manoeuvres.as_ref().map(|own| {
            json!({"horizon": own.horizon, "step": own.step, "steps": own.steps, "generators": own.generators, "work": operations.most_work})
        }),
        "operations": {"bounds": operations.bounds, "tube": operations.tube},
    })
}

fn barrier((barrier, formulas): (&Barrier, Vec<(String, String)>)) -> Value {
    let formulas: Vec<Value> =
        formulas.into_iter().map(|(name, formula)| json!({"name": name, "formula": formula})).collect();
    json!({"name": barrier.name, "relative_degree": barrier.relative_degree, "poles": barrier.poles, "formulas": formulas})
}

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn plain(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The model as it was understood and what was derived from it, for people.
pub fn text(compiled: &CompiledModel) -> String {
    let summary = data(compiled);
    let mut lines = vec![format!("Model {}", plain(&summary["name"]))];
    lines.extend(plain(&summary["source"]).lines().map(|line| format!("  {line}")));
    let is_pulled = compiled.description().manoeuvres.is_some() && !compiled.description().spheres.is_empty();
    lines.push(format!("\nDynamics{}", if is_pulled { ", with a term that is 0 on each `sphere`" } else { "" }));
    lines.extend(
        each(&summary["states"])
            .zip(each(&summary["dynamics"]))
            .map(|(state, rate)| format!("  d{}/dt = {}", plain(&state["name"]), plain(rate))),
    );
    if let Some(own) = &compiled.description().manoeuvres {
        lines.push(format!(
            "\nEach tube has up to {} steps of {} s and {} generators, in {}. A call does at most {} units of work.\n",
            own.steps,
            figure(own.step),
            own.generators,
            plain(&summary["precision"]),
            summary["manoeuvres"]["work"]
        ));
        return lines.join("\n");
    }
    let stem = |barrier: &Value| plain(&barrier["name"]).replace(|letter: char| letter.is_ascii_digit(), "");
    let barriers: Vec<(usize, &Value)> = each(&summary["barriers"]).enumerate().collect();
    let alike = barriers.chunk_by(|a, b| stem(a.1) == stem(b.1));
    let shown = alike.flat_map(|own| own.iter().take(MOST_ALIKE).zip((0..own.len()).rev()).enumerate());
    for (place, (&(index, barrier), after)) in shown {
        let union = compiled.description().barriers[index].union.as_ref();
        let side = union
            .map_or(String::new(), |sides| format!(", alternative {} of {}", index - sides.start + 1, sides.len()));
        lines.push(format!(
            "\nBarrier {}{side}: relative degree {}, poles {}",
            plain(&barrier["name"]),
            barrier["relative_degree"],
            barrier["poles"]
        ));
        let is_shown = |entry: &&Value| !(compiled.is_listed() && plain(&entry["formula"]).starts_with("(too long"));
        lines.extend(
            each(&barrier["formulas"])
                .filter(is_shown)
                .map(|entry| format!("  {} = {}", plain(&entry["name"]), plain(&entry["formula"]))),
        );
        if place + 1 == MOST_ALIKE && after > 0 {
            let last = plain(&barriers[index + after].1["name"]);
            lines.push(format!("\n… and {after} more, up to {last}. --json has them all."));
        }
    }
    let (margin, precision, operations) =
        (plain(&summary["margin"]), plain(&summary["precision"]), &summary["operations"]);
    lines.push(format!(
        "\nMargin {margin} in {precision}, with {} bounds: {} interval operations for those, and {} for each step of the tube.\n",
        plain(&summary["bounding"]),
        operations["bounds"], operations["tube"]
    ));
    lines.join("\n")
}
