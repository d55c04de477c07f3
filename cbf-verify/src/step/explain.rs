//! Each verdict in words, and as data.

use std::fmt::Display;

use cbf_codegen::host::{Description, Precision, counted, figure};
use serde_json::{Map, Value, json};

use super::decide::Left;
use super::witness::Witness;

/// Longer lists are cut off.
pub const MOST_LISTED: usize = 6;

pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    // The alternatives of a union share their name.
    names.dedup();
    if names.len() > MOST_LISTED {
        let more = names.drain(MOST_LISTED - 1..).count();
        names.push(format!("{more} more"));
    }
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

/// `a = 1, b = 2`.
pub fn assignments(pairs: impl IntoIterator<Item = (impl Display, impl Display)>) -> String {
    pairs.into_iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

pub fn object<'a>(pairs: impl IntoIterator<Item = (&'a String, &'a f64)>) -> Value {
    pairs.into_iter().map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>().into()
}

pub fn proof(model: &Description, boxes: usize, subsystems: usize) -> (String, Value) {
    let parameters = if model.parameters.is_empty() && model.families.is_empty() {
        ""
    } else {
        ", and for all parameters in their ranges"
    };
    let text = format!(
        "For one step: PROVED, with {} in {}.
At every estimate in the state ranges whose true state could have s0 … s(r−1) ≥ 0, there is an input
that meets all barriers' conditions for a whole period, under the declared errors and disturbances{parameters}.
This says nothing once the estimate leaves the ranges, so it alone does not prove that a run is safe.",
        counted(boxes, "box"),
        counted(subsystems, "independent subsystem")
    );
    (text, json!({"boxes": boxes, "subsystems": subsystems}))
}

/// How far the inputs would have to go along the barrier's gain, and how far they can.
struct Need {
    /// One input's name, or a combination of several.
    direction: String,
    /// Whether more of it helps.
    upward: bool,
    needed: f64,
    available: f64,
    /// How far the best input goes.
    chosen: f64,
}

fn need(model: &Description, witness: &Witness) -> Option<Need> {
    let (gains, slack) = (&witness.gains, witness.answer.slacks[witness.place]);
    let largest = gains
        .iter()
        .copied()
        .max_by(|a, b| a.abs().total_cmp(&b.abs()))
        .filter(|gain| gain.is_normal() && slack.is_finite() && !witness.is_limited)?;
    let (mut terms, mut chosen, mut available) = (Vec::new(), 0.0, 0.0);
    for (index, &gain) in gains.iter().enumerate().filter(|(_, gain)| **gain != 0.0) {
        let (weight, name) = (gain / largest, &model.inputs[index].name);
        terms.push(if weight == 1.0 { name.clone() } else { format!("{}*{name}", figure(weight)) });
        chosen += weight * witness.answer.input[index];
        let side = usize::from(gain > 0.0);
        available += weight
            * if model.inputs[index].range.ends[side].is_finite() {
                model.admissible[index][side]
            } else {
                model.inputs[index].range.ends[side]
            };
    }
    Some(Need {
        direction: terms.join(" + ").replace("+ -", "- "),
        upward: largest > 0.0,
        needed: chosen - slack / largest,
        available,
        chosen,
    })
}

pub fn refutation(model: &Description, witness: &Witness) -> (String, Value) {
    let (names, slack) = (&model.place_names, witness.answer.slacks[witness.place]);
    let exact = |value: f64| {
        if model.precision == Precision::F32 { (value as f32).to_string() } else { value.to_string() }
    };
    let (estimate, parameters) = witness.point.split_at(witness.true_state.len());
    let states = || estimate.iter().map(|(name, _)| name);
    let mut lines = vec![
        "For one step: REFUTED. The filter can certify no input here:".into(),
        format!("  estimate    {}", assignments(estimate.iter().map(|(name, value)| (name, exact(*value))))),
        format!(
            "  true state  {}, which is safe and could give that estimate",
            assignments(states().zip(
                witness.true_state.iter().zip(estimate).map(|(state, (_, estimate))| if state == estimate {
                    exact(*state)
                } else {
                    state.to_string()
                })
            ))
        ),
    ];
    lines.extend((!parameters.is_empty()).then(|| {
        format!("  parameters  {}", assignments(parameters.iter().map(|(name, value)| (name, exact(*value)))))
    }));
    let shortfall = if slack.is_finite() {
        format!("whose condition falls short by {} at the best input", figure(-slack))
    } else {
        "whose condition has no bound here".into()
    };
    lines.push(match witness.is_limited {
        true => "  limits      no input is sure to stay within them through the period".into(),
        false => format!("  barrier     {}, {shortfall}", names[witness.place]),
    });
    lines.extend(witness.cause.iter().map(|cause| format!("  cause       {cause}")));

    let need = need(model, witness);
    lines.extend(need.iter().map(|Need { direction, upward, needed, available, .. }| {
        let (sign, end) = if *upward { ("≥", "most") } else { ("≤", "least") };
        format!(
            "  input       it would take {direction} {sign} {}, and the {end} in the range, less the input error, is {}",
            figure(*needed),
            figure(*available)
        )
    }));
    let within_reach = need.as_ref().is_some_and(|need| (need.needed <= need.available) == need.upward);
    let others = (0..names.len())
        .filter(|&place| place != witness.place && witness.answer.active[place])
        .map(|place| names[place].as_str());
    let others = others.collect::<Vec<_>>().join(", ");
    let slower = if model.barriers[witness.barrier].relative_degree > 1 {
        "lower the first pole or raise the last"
    } else {
        "raise gamma"
    };
    let advice = if witness.is_limited {
        "Loosen `limits`, or narrow the ranges to where they leave room for the errors and the motion in one period."
            .into()
    } else if !slack.is_finite() && witness.cause.is_some() {
        "Keep the ranges away from that cause, or write the model without it.".into()
    } else if !slack.is_finite() {
        "The tube meets a singularity or grows too fast. Keep the ranges away from it, or shorten the period.".into()
    } else if witness.gains_may_vanish {
        format!(
            "b(x) can be zero here, and then no input is enough. Use a barrier whose b(x) does not vanish, such as one for each side; or {slower}; or narrow the ranges."
        )
    } else if within_reach && !others.is_empty() {
        format!(
            "That much would break {others}. Leave more room between these barriers, raise their poles, or lower the error bounds."
        )
    } else if within_reach {
        "That much would break the linear limits, or the condition later in the period. Loosen the limits, or shorten the period.".into()
    } else {
        format!(
            "Widen the input's range; or {slower}; or narrow the state ranges, shorten the period or lower the error bounds."
        )
    };
    let is_held_back = |need: &&Need| (need.available - need.chosen).abs() > 0.01 * (need.needed - need.chosen).abs();
    lines.extend(need.iter().filter(|_| !within_reach).filter(is_held_back).map(|need| {
        let by = if others.is_empty() { "`limits`, or the condition later in the period," } else { &others };
        format!("  held back   {by} stops it at {}, so a wider range alone would not do", figure(need.chosen))
    }));
    lines.push(format!("What to try: {advice}"));
    let details = json!({
        "estimate": estimate.iter().map(|(_, value)| value).collect::<Vec<_>>(),
        "true_state": witness.true_state,
        "parameters": object(parameters.iter().map(|(name, value)| (name, value))),
        "barrier": names[witness.place],
        "shortfall": -slack,
        "best_input": witness.answer.input,
        "input": need.map(|need| json!({"direction": need.direction, "needed": need.needed, "available": need.available})),
        "advice": advice, "cause": witness.cause,
    });
    (lines.join("\n"), details)
}

pub fn remainder(Left { remainder, space, axes, is_missed }: &Left) -> (String, Value) {
    let (share, middle) = (remainder.share, space.middle(&remainder.typical));
    let extent: Vec<_> =
        axes.iter().map(|&axis| (space.names[axis].clone(), remainder.hull[axis], middle[axis])).collect();
    let ranges =
        extent.iter().map(|(name, side, _)| format!("{name} in {}..={}", figure(side.lo()), figure(side.hi())));
    let typical = assignments(extent.iter().map(|(name, _, typical)| (name, figure(*typical))));
    let missed = format!(
        "For one step: UNDECIDED. At {typical} the filter's search finds an input for some nominal inputs, but not for all.
What to try: a shorter period, a narrower input range, a `fallback` that is nearer to safe, or `precision = f64`."
    );
    let text = format!(
        "For one step: UNDECIDED within the budget. No refutation was found, and nothing is proved.
  left open   {}% of the ranges, by volume
  within      {}
  such as     {typical}
What to try: a larger --budget, narrower ranges, or more input to spare. A thin margin needs many boxes.",
        figure(100.0 * share),
        ranges.collect::<Vec<_>>().join(", ")
    );
    let within: Map<_, _> =
        extent.iter().map(|(name, side, _)| (name.clone(), json!([side.lo(), side.hi()]))).collect();
    (
        if *is_missed { missed } else { text },
        json!({"share_left": share, "within": within, "such_as": object(extent.iter().map(|(name, _, typical)| (name, typical)))}),
    )
}
