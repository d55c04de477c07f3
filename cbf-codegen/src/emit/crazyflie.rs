//! An out-of-tree controller for the Crazyflie, around the C library.

use std::sync::Arc;

use super::c_interface::Interface;
use super::c_library::c_library;
use super::names::SystemName;
use super::{Files, clashes, joined};
use crate::algebra::{Kind, Precision, Variable, Zeroness};
use crate::compile::Compiled;
use crate::error::{Mistake, Span, counted};
use crate::model::Model;
use crate::runtime::Margin;

/// The controller calls the filter at 100 Hz.
const PERIOD: f64 = 0.01;
/// The group of the model's parameters. The firmware allows 24 characters for a group and a name.
const GROUP: &str = "cbfModel";
const LONGEST_NAME: usize = 24 - GROUP.len();

/// One file, since applications list it by name. Each part uses only those before it.
const FLIGHT: &str = concat!(
    include_str!("templates/crazyflie/basics.c.in"),
    include_str!("templates/crazyflie/options.c.in"),
    include_str!("templates/crazyflie/senses.c.in"),
    include_str!("templates/crazyflie/link.c.in"),
    include_str!("templates/crazyflie/phases.c.in"),
    include_str!("templates/crazyflie/response.c.in"),
    include_str!("templates/crazyflie/heading.c.in"),
    include_str!("templates/crazyflie/command.c.in"),
    include_str!("templates/crazyflie/tick.c.in"),
);

const CONTROLLER: &str = include_str!("templates/crazyflie/controller.c.in");

/// The files, or why the model does not fit.
pub fn crazyflie(compiled: &mut Compiled, name: &SystemName) -> Result<Files, Vec<Mistake>> {
    let mut mistakes = misfits(compiled);
    // The controller keeps to its own period, however long the model's is.
    let shortest = &mut Arc::make_mut(&mut compiled.program).data.shortest_period;
    *shortest = shortest.min(Precision::F32.narrow(PERIOD / 2.0));
    if CONTROLLER.to_lowercase().contains(&format!("#include \"{}.h\"", name.stem.to_lowercase())) {
        let clash = format!("would hide the firmware's header {}.h", name.stem);
        mistakes.push(Mistake::new(Span::default(), clashes::refusal(&name.snake, &clash)));
    }
    let mut files =
        c_library(compiled, name, "crazyflie").map_err(|message| vec![Mistake::new(Span::default(), message)])?;
    let interface = Interface::new(compiled, name);
    let initial = initial_values(&compiled.model);
    let parameters = interface.fields.iter().zip(&compiled.model.variables.parameters).zip(&initial);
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
    let variables = &compiled.model.variables;
    let clock = variables.clock.map(|clock| interface.fields[clock].name.clone()).unwrap_or_default();
    let moving = interface.fields.iter().zip(&variables.parameters).filter(|(_, own)| own.motion().is_some());
    let copies = joined(moving, "\n", |(field, _)| format!("    to->{0} = from->{0};", field.name));
    let entries = joined(interface.fields.iter().filter(|field| field.name != clock), "\n", |field| {
        format!("PARAM_ADD(PARAM_FLOAT, {0}, &options.parameters.{0})", field.name)
    });
    let starting_values = joined(interface.fields.iter().zip(initial.iter().flatten()), ", ", |(field, value)| {
        format!("`{}` = {value}", field.name)
    });
    let list = |values: &[f64]| joined(values, ", ", |&value| interface.c_literal(Precision::F32.narrow(value)));
    let responses = responses(&mut compiled.clone());
    let values = [
        ("header", interface.header()),
        ("defaults", defaults.join(", ")),
        ("entries", entries),
        ("copies", copies),
        ("clock", clock),
        ("group", GROUP.into()),
        ("state_error", list(&compiled.program.data.state_error)),
        ("lags", list(&responses.map(|response| response.lag))),
        ("gap_bound", list(&responses.map(|response| response.error))),
        ("starting_values", starting_values),
    ];
    let templates = [
        ("_flight.h", include_str!("templates/crazyflie/flight.h.in")),
        ("_flight.c", FLIGHT),
        ("_controller.c", CONTROLLER),
    ];
    files.extend(
        templates.map(|(suffix, template)| (format!("{}{suffix}", name.snake), interface.fill(template, &values))),
    );
    files
        .iter_mut()
        .filter(|(path, _)| path == "README.md")
        .for_each(|(_, text)| *text += &interface.fill(include_str!("templates/crazyflie/README.md.in"), &values));
    Ok(files)
}

fn initial_values(model: &Model) -> Vec<Option<f64>> {
    model.scenario.scalars.iter().map(|value| value.map(|value| model.initial(value))).collect()
}

/// How the model's acceleration follows the command along one axis, at hover.
#[derive(Clone, Copy)]
struct Response {
    lag: f64,
    /// How far the true acceleration may be from the lagged command. Both the disturbance and the state error must cover it.
    error: f64,
}

fn responses(Compiled { model, program, .. }: &mut Compiled) -> [Response; 3] {
    let (last, initial) = (model.dynamics.len() - 3, initial_values(model));
    std::array::from_fn(|axis| {
        let gradient = model.graph.gradient(model.dynamics[last + axis], &|_| true);
        let slope = |variable: Variable| {
            let at_hover = |variable: Variable| match variable.kind {
                Kind::Parameter => initial[variable.index].unwrap_or(0.0),
                _ => 0.0,
            };
            model.graph.formulas(&[gradient.along(variable)]).evaluate(at_hover)[0]
        };
        let (gain, mut reach) = (slope(Kind::INPUT.at(axis)), [0.0; 2]);
        for (index, disturbance) in model.variables.disturbances.iter().enumerate() {
            let [a, b] = disturbance.range.nearest().map(|end| end * slope(Kind::DISTURBANCE.at(index)) / gain);
            reach = [reach[0] - a.min(b), reach[1] + a.max(b)];
        }
        let error = reach[0].min(reach[1]) + program.data.input_error[axis];
        let (lag, error) =
            if last > 3 { (1.0 / gain, error.min(program.data.state_error[last + axis])) } else { (0.0, error) };
        let [lag, error] = [lag, error].map(|value| if value.is_finite() { value.max(0.0) } else { 0.0 });
        Response { lag, error }
    })
}

fn misfits(compiled: &mut Compiled) -> Vec<Mistake> {
    let model = &mut compiled.model;
    let (variables, settings, graph) = (&model.variables, &model.settings, &mut model.graph);
    let (states, inputs) = (&variables.states, &variables.inputs);
    let mut mistakes = Vec::new();
    let mut require =
        |holds: bool, span: Span, message: &str| mistakes.extend((!holds).then(|| Mistake::new(span, message)));
    let anywhere = Span::default();
    if let Some(manoeuvres) = &model.manoeuvres {
        require(
            false,
            manoeuvres.span,
            "this controller takes barriers, and no `horizon`; use `--target c`, and call the filter from your own",
        );
    }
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
                graph.gradient(model.dynamics[index], &|variable| variable == driver).along(driver),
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
