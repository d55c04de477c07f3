//! The model as it was understood, and what was derived from it.

use cbf_codegen::__private::runtime::{Margin, kernel};
use cbf_codegen::__private::{Compiled, Declared};
use serde_json::{Value, json};

pub fn of(compiled: &mut Compiled, name: &str) -> Value {
    let barriers: Vec<Value> = (0..compiled.chains.len()).map(|index| barrier(compiled, index)).collect();
    let rates: Vec<String> =
        compiled.model.dynamics.clone().into_iter().map(|rate| compiled.model.show(rate, None)).collect();
    let (model, program) = (&compiled.model, &compiled.program);
    let (variables, settings) = (&model.variables, &model.settings);
    let declared = |declared: &Declared| json!({"name": declared.name, "range": declared.range.as_ref().map(|range| range.nearest())});
    let [inputs, disturbances] = [&variables.inputs, &variables.disturbances].map(|signals| {
        signals.iter().map(|signal| json!({"name": signal.name, "range": signal.range.nearest()})).collect::<Vec<_>>()
    });
    let [state_error, input_error] = [&settings.state_error, &settings.input_error]
        .map(|bound| if bound.is_ball { json!({"ball": bound.nearest()[0]}) } else { json!({"box": bound.nearest()}) });
    let operations = |kernels: &[u8]| {
        kernels
            .iter()
            .flat_map(|&kernel| &program.tapes[usize::from(kernel)])
            .map(|tape| tape.operations())
            .sum::<usize>()
    };
    let (margin, bounds, tube) = match settings.margin {
        Margin::Tight => (
            "tight",
            operations(&[kernel::TIGHT_DECLARED]),
            if program.data.affine { 0 } else { operations(&[kernel::RATE]) },
        ),
        Margin::Paper => {
            ("paper", operations(&[kernel::PHI, kernel::ACTUATED]), operations(&[kernel::LINEARISED_RATE]))
        }
        Margin::None => ("none", operations(&[kernel::PLAIN]), 0),
    };
    let families = variables.families.iter().map(|family| json!({"name": family.name, "capacity": family.capacity, "fields": family.fields.iter().map(declared).collect::<Vec<_>>()}));
    json!({
        "name": name,
        "source": model.source,
        "states": variables.states.iter().map(declared).collect::<Vec<_>>(),
        "dynamics": rates,
        "inputs": inputs,
        "disturbances": disturbances,
        "parameters": variables.parameters.iter().map(declared).collect::<Vec<_>>(),
        "families": families.collect::<Vec<_>>(),
        "period": settings.nearest_period(),
        "delay": settings.nearest_delay(),
        "state_error": state_error,
        "input_error": input_error,
        "margin": margin,
        "precision": settings.precision.name(),
        "barriers": barriers,
        "operations": {"bounds": bounds, "tube": tube},
    })
}

fn barrier(compiled: &mut Compiled, index: usize) -> Value {
    let formulas: Vec<Value> =
        compiled.formulas(index).into_iter().map(|(name, formula)| json!({"name": name, "formula": formula})).collect();
    let chain = &compiled.chains[index];
    json!({"name": compiled.model.barriers[index].name, "relative_degree": chain.relative_degree(), "poles": chain.poles, "formulas": formulas})
}

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn plain(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The same for people.
pub fn text(summary: &Value) -> String {
    let mut lines = vec![format!("Model {}", plain(&summary["name"]))];
    lines.extend(plain(&summary["source"]).lines().map(|line| format!("  {line}")));
    lines.push("\nDynamics".into());
    lines.extend(
        each(&summary["states"])
            .zip(each(&summary["dynamics"]))
            .map(|(state, rate)| format!("  d{}/dt = {}", plain(&state["name"]), plain(rate))),
    );
    for barrier in each(&summary["barriers"]) {
        lines.push(format!(
            "\nBarrier {}: relative degree {}, poles {}",
            plain(&barrier["name"]),
            barrier["relative_degree"],
            barrier["poles"]
        ));
        lines.extend(
            each(&barrier["formulas"])
                .map(|entry| format!("  {} = {}", plain(&entry["name"]), plain(&entry["formula"]))),
        );
    }
    let (margin, precision, operations) =
        (plain(&summary["margin"]), plain(&summary["precision"]), &summary["operations"]);
    lines.push(format!(
        "\nMargin {margin} in {precision}: {} interval operations for the bounds, and {} for each step of the tube.\n",
        operations["bounds"], operations["tube"]
    ));
    lines.join("\n")
}
