//! An out-of-tree controller for the Crazyflie, around the C library.

use super::c_interface::Interface;
use super::c_library::c_library;
use super::names::SystemName;
use super::{Files, joined};
use crate::algebra::{Kind, Precision, Zeroness};
use crate::compile::Compiled;
use crate::error::{Mistake, Span, counted};
use crate::runtime::Margin;

/// The controller calls the filter at 100 Hz.
const PERIOD: f64 = 0.01;
/// The group of the model's parameters. The firmware allows 24 characters for a group and a name.
const GROUP: &str = "cbfModel";
const LONGEST_NAME: usize = 24 - GROUP.len();

/// The files, or why the model does not fit.
pub fn crazyflie(compiled: &mut Compiled, name: &SystemName) -> Result<Files, Vec<Mistake>> {
    let mut mistakes = misfits(compiled);
    let mut files = c_library(compiled, name).map_err(|message| vec![Mistake::new(Span::default(), message)])?;
    let interface = Interface::new(compiled, name);
    let parameters =
        interface.fields.iter().zip(&compiled.model.variables.parameters).zip(&compiled.model.scenario.scalars);
    let mut defaults = Vec::new();
    for ((field, parameter), value) in parameters {
        let mut refuse = |message: String| mistakes.push(Mistake::new(parameter.span, message));
        if field.name.len() > LONGEST_NAME {
            refuse(format!(
                "the firmware takes parameter names of up to {LONGEST_NAME} characters, and `{}` is longer; shorten it",
                field.name
            ));
        }
        match value {
            Some(value) => defaults.push(interface.c_literal(Precision::F32.narrow(*value))),
            None => refuse(format!(
                "the controller needs a value of `{0}` to start with; add `values = [{0} = ..]`",
                parameter.name
            )),
        }
    }
    if !mistakes.is_empty() {
        return Err(mistakes);
    }
    let entries = joined(&interface.fields, "\n", |field| {
        format!("PARAM_ADD(PARAM_FLOAT, {0}, &options.parameters.{0})", field.name)
    });
    let values = [("defaults", defaults.join(", ")), ("entries", entries), ("group", GROUP.into())];
    let templates = [
        ("_flight.h", include_str!("templates/flight.h.in")),
        ("_flight.c", include_str!("templates/flight.c.in")),
        ("_controller.c", include_str!("templates/controller.c.in")),
    ];
    files.extend(
        templates.map(|(suffix, template)| (format!("{}{suffix}", name.snake), interface.fill(template, &values))),
    );
    files
        .iter_mut()
        .filter(|(path, _)| path == "README.md")
        .for_each(|(_, text)| *text += &interface.fill(include_str!("templates/crazyflie.md.in"), &[]));
    Ok(files)
}

fn misfits(compiled: &mut Compiled) -> Vec<Mistake> {
    let model = &mut compiled.model;
    let (variables, settings, graph) = (&model.variables, &model.settings, &mut model.graph);
    let (states, inputs) = (&variables.states, &variables.inputs);
    let mut mistakes = Vec::new();
    let mut require =
        |holds: bool, span: Span, message: &str| mistakes.extend((!holds).then(|| Mistake::new(span, message)));
    let anywhere = Span::default();
    require(
        settings.precision == Precision::F32,
        anywhere,
        "the Crazyflie's processor has single precision only; add `precision = f32`",
    );
    require(
        settings.nearest_period() >= PERIOD,
        anywhere,
        "the controller holds each input for 0.01 s, which `period` must cover; raise it",
    );
    require(
        settings.margin != Margin::None,
        anywhere,
        "`margin = none` certifies nothing and is only for comparison; remove it",
    );
    require(
        variables.families.is_empty(),
        anywhere,
        "the controller has no source for a family's members; use single parameters",
    );
    require(
        inputs.len() == 3,
        inputs[0].span,
        &format!(
            "the controller has 3 inputs, the accelerations along x, y and z, but the model has {}",
            counted(inputs.len(), "input")
        ),
    );
    let layout = "position (x, y, z), then velocity, then optionally acceleration";
    let fits = [6, 9].contains(&states.len());
    require(
        fits,
        states[0].span,
        &format!("the controller supplies 6 or 9 states: {layout}; the model has {}", counted(states.len(), "state")),
    );
    if fits && inputs.len() == 3 {
        let misplaced = (0..states.len()).find(|&index| {
            let driver = if index + 3 < states.len() { Kind::State.at(index + 3) } else { Kind::INPUT.at(index % 3) };
            let (slope, next) = (
                graph.gradient(model.dynamics[index], |variable| variable == driver).along(driver),
                graph.variable(driver),
            );
            let difference = graph.subtract(model.dynamics[index], next);
            if index < 3 {
                graph.zeroness(difference) != Zeroness::Zero
            } else {
                graph.zeroness(slope) == Zeroness::Zero
            }
        });
        if let Some(index) = misplaced {
            require(
                false,
                states[index].span,
                &format!(
                    "the rate of `{}` does not fit its place; the states must be {layout}, and the inputs in the order x, y, z",
                    states[index].name
                ),
            );
        }
    }
    mistakes
}
