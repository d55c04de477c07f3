//! From a model's text to a system.

use std::collections::HashMap;

use fastrand::Rng;

use super::manoeuvre::Manoeuvre;
use super::{Barrier, Bound, DEFAULT_RANGE, FIELDS, Response, System};
use crate::formula::{Formula, Names};
use crate::tape::Tape;
use crate::text::{arguments, list, named, ranged, split, without_comments};

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|next: char| !next.is_alphanumeric() && next != '_')
}

/// The negated roots of sʳ + a₁sʳ⁻¹ + … + aᵣ, which are real. From 0, Newton's method falls to the nearest.
fn poles_of(gains: &[f64]) -> Vec<f64> {
    let horner = |gains: &[f64], s: f64| {
        gains.iter().fold((1.0, 0.0), |(value, slope), gain| (value * s + gain, slope * s + value))
    };
    let mut root = 0.0;
    for _ in 0..200 {
        let (value, slope) = horner(gains, root);
        root -= if value > 0.0 && slope > 0.0 { value / slope } else { 0.0 };
    }
    let rest: Vec<f64> = (1..gains.len()).map(|count| horner(&gains[..count], root).0).collect();
    [vec![-root], if rest.is_empty() { rest } else { poles_of(&rest) }].concat()
}

impl System {
    /// Reads a model with a comma after every entry and spaces around `=`.
    pub fn read(text: &str) -> Self {
        let text = without_comments(text);
        let keys: HashMap<&str, &str> =
            split(&text, ",").into_iter().filter_map(|entry| named(entry).0.zip(Some(named(entry).1))).collect();
        let entries = |key: &str| keys.get(key).map(|value| list(value)).unwrap_or_default();
        let (family_entries, singles): (Vec<&str>, Vec<&str>) =
            entries("parameters").into_iter().partition(|entry| entry.contains(';'));
        let families: Vec<(Vec<&str>, usize)> = family_entries
            .iter()
            .filter_map(|entry| named(entry).1.trim_matches(['[', ']']).split_once(';'))
            .map(|(fields, capacity)| (split(fields, ","), capacity.trim().parse().expect("a capacity")))
            .collect();
        let fields_move = families
            .iter()
            .flat_map(|family| &family.0)
            .any(|field| entries("rates").iter().any(|rate| named(rate).0 == Some(ranged(field).0)));
        let variables =
            [entries("state"), entries("input"), entries("disturbance").repeat(1 + usize::from(fields_move)), singles];
        let first_field = variables.concat().len();
        let fields = families.iter().flat_map(|(fields, _)| fields.iter().copied().zip(first_field..));
        let slots = variables.concat().into_iter().zip(0..).chain(fields);
        let mut slots: Vec<(String, Formula)> =
            slots.map(|(entry, slot)| (ranged(entry).0.into(), Formula::Slot(slot))).collect();
        if keys.contains_key("horizon") {
            slots.extend(Manoeuvre::held(&entries("latch"), first_field + FIELDS + 1));
        }
        let (mut names, mut members_names): (Names, Names) =
            (slots.iter().rev().cloned().collect(), slots.into_iter().collect());
        // Only the nominal input, which is not judged, may use the time.
        for (name, value) in entries("constants").into_iter().map(named) {
            for names in [&mut names, &mut members_names] {
                names.entry("t".into()).or_insert(Formula::Number(f64::NAN));
                let formula = Formula::read(value, names);
                names.insert(name.expect("a name").into(), formula);
            }
        }
        let mut with_stage = names.clone();
        with_stage.insert("h".into(), Formula::Slot(first_field + FIELDS));

        let read = |text: &str| Formula::read(text, &names);
        let number = |text: &str| read(text).constant();
        let numbers = |text: &str| list(text).into_iter().map(number).collect::<Vec<_>>();
        let ranges = |entries: &[&str]| -> Vec<[f64; 2]> {
            entries
                .iter()
                .map(|entry| ranged(entry).1.map_or(DEFAULT_RANGE, |(lo, hi)| [number(lo), number(hi)]))
                .collect()
        };
        let bound = |key: &str, count: usize| match keys.get(key) {
            Some(text) if text.starts_with('[') => Bound { widths: numbers(text), is_ball: false },
            radius => Bound { widths: vec![radius.map_or(0.0, |text| number(text)); count], is_ball: true },
        };
        let with_inputs = |(drift, gains): (&str, &str)| {
            let term = |(gain, slot)| Formula::binary('*', read(gain), Formula::Slot(slot));
            list(gains)
                .into_iter()
                .zip(variables[0].len()..)
                .map(term)
                .fold(read(drift), |sum, term| Formula::binary('+', sum, term))
        };
        let mut unions = 0;
        let mut barrier = |entry: &str| {
            let (h, own) = named(entry)
                .1
                .split_once(" with ")
                .map_or((named(entry).1, None), |(h, own)| (h, named(own).0.zip(Some(named(own).1))));
            let shared = ["gamma", "poles", "gains", "alpha"].into_iter().find_map(|key| Some((key, *keys.get(key)?)));
            // With a horizon, the stages only help an attack to aim.
            let response = || match keys.get("horizon").map(|_| ("gamma", "2")).or(own).or(shared).expect("a response")
            {
                ("gains", text) => Response::Gains(numbers(text), poles_of(&numbers(text))),
                ("alpha", text) => Response::Alpha(Formula::read(text, &with_stage).into()),
                (_, text) => Response::Poles(numbers(text)),
            };
            let mentions = |field: &&str| words(h).any(|word| word == ranged(field).0);
            let family = families.iter().position(|(fields, _)| fields.iter().any(mentions));
            let mut parts = Vec::new();
            for clause in arguments(h, "min") {
                unions += 1;
                parts.extend(arguments(clause, "max").into_iter().map(|h| Barrier {
                    h: read(h).into(),
                    response: response(),
                    family,
                    degree: 0,
                    union: unions,
                }));
            }
            parts
        };
        let of_name = |key: &str, declared: &str| {
            entries(key).into_iter().map(named).find(|own| own.0 == Some(ranged(declared).0)).map(|own| own.1)
        };
        let given = |declared: &[&str], names: &Names| -> Vec<_> {
            declared
                .iter()
                .map(|own| {
                    (
                        of_name("rates", own).map(|rate| Formula::read(rate, names).into()),
                        of_name("parameter_error", own).map_or(0.0, number),
                    )
                })
                .collect()
        };
        let given: Vec<_> = [given(&variables[3], &names)]
            .into_iter()
            .chain(families.iter().map(|family| given(&family.0, &members_names)))
            .collect();
        let listed = |key: &str, declared: &[&str]| {
            (0..declared.len())
                .filter(|&index| words(keys.get(key).unwrap_or(&"")).any(|word| word == ranged(declared[index]).0))
                .collect::<Vec<_>>()
        };
        let limit = |entry: &str| {
            let room = |high: &str, low: &str| Formula::binary('-', read(high), read(low));
            match (ranged(entry), entry.split_once("<="), entry.split_once(">=")) {
                ((value, Some((lo, hi))), ..) => vec![room(value, lo), room(hi, value)],
                (_, Some((low, high)), _) | (_, _, Some((high, low))) => vec![room(high, low)],
                _ => panic!("cannot read the limit {entry:?}"),
            }
        };
        let [states, inputs, disturbances, parameters] = variables.each_ref().map(|entries| ranges(entries));
        let mut system = Self {
            families: families.iter().map(|(fields, capacity)| (ranges(fields), *capacity)).collect(),
            rates: entries("dynamics")
                .into_iter()
                .map(read)
                .chain(entries("f").into_iter().zip(entries("g")).map(with_inputs))
                .collect(),
            barriers: entries("h").into_iter().flat_map(&mut barrier).collect(),
            limits: entries("limits").into_iter().flat_map(limit).map(Tape::from).collect(),
            varying_limits: Vec::new(),
            has_motion: given.iter().flatten().any(|own| own.0.is_some() || own.1 > 0.0),
            given,
            has_kinks: words(&text)
                .any(|word| ["abs", "sign", "max", "min", "clip", "atan2", "mod", "hypot", "above"].contains(&word)),
            is_free: variables[1].iter().map(|input| ranged(input).1.is_none()).collect(),
            spheres: Some(listed("sphere", &variables[0])).into_iter().filter(|states| !states.is_empty()).collect(),
            ensures: entries("ensures").into_iter().map(|entry| read(named(entry).1).into()).collect(),
            manoeuvre: Manoeuvre::read(&keys, &names),
            assumed: listed("assume", &variables[0]),
            assumed_parameters: listed("assume", &variables[3]),
            inner_gamma: keys.get("inner_gamma").map_or(0.0, |text| number(text)),
            period: number(keys["period"]),
            delay: keys.get("delay").map_or(0.0, |text| number(text)),
            state_error: bound("state_error", states.len()),
            input_error: bound("input_error", inputs.len()),
            single_precision: keys.get("precision") == Some(&"f32"),
            states,
            inputs,
            disturbances,
            parameters,
        };
        let varies = |limit: &Tape| {
            let (mut rng, input) = (Rng::with_seed(2), vec![0.7; system.inputs.len()]);
            let values: Vec<f64> = (0..8)
                .map(|_| system.sample(&mut rng))
                .map(|case| limit.value(&system.flow(&case.estimate, &input, &system.calm(), &case)))
                .collect();
            values.iter().any(|&value| value != values[0])
        };
        (system.varying_limits, system.limits) = system.limits.clone().into_iter().partition(varies);
        for index in 0..system.barriers.len() {
            system.barriers[index].degree = system.find_degree(&system.barriers[index]);
        }
        system
    }
}
