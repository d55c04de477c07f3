//! A manoeuvre as text, and the model file that holds it.

use cbf_codegen::host::{Key, Symbol, flat};

use super::pilot::{Loop, Pilot};
use super::rollouts::STANDOFF;
use super::vehicle::{Style, Vehicle};
use crate::draft::{constant_name, distance, factor, file_text, idle_backup, list, number, setting, sum_text};
use crate::numbers::{Vector, rounded};
use crate::part::{Role, Scale};
use crate::problem::Problem;

const DIGITS: usize = 3;
/// A term is left out if it is less than this share of the largest.
const SLIGHT: f64 = 0.004;
/// The end at home takes this share of the way to the nearest constraint, along each axis: at first, and at most.
const OF_ROOM: [f64; 2] = [0.4, 0.97];
/// `stopped` allows at most this share of a speed's range, either way. No constraint need hold while it is true.
const OF_SPEED: f64 = 0.05;

/// All that is added to a specification. A key that the user gave takes the place of each.
#[derive(Clone, Default)]
pub struct Sketch {
    /// Each as `name = formula`.
    pub constants: Vec<String>,
    pub latch: Vec<String>,
    pub backup: Vec<String>,
    /// The end: formulas whose size is at most the first number plus `looseness` times the second.
    pub bounds: Vec<(String, [f64; 2])>,
    pub looseness: f64,
    /// Past this the end would reach a constraint, or waive too much.
    pub loosest: Option<f64>,
    /// Each state that rests about a latched point, with its size in `bounds`.
    pub berths: Vec<(usize, f64)>,
    pub is_passive: bool,
    pub horizon: f64,
    pub step: Option<f64>,
    pub gamma: Option<f64>,
}

/// A point in a range, to a few digits of that.
fn short(scale: Scale, scaled: f64) -> f64 {
    Scale { half: 0.1 * scale.half, ..scale }.rounded(scale.raw(scaled))
}

fn limited(text: String, limit: f64) -> String {
    let limit = number(rounded(limit, DIGITS));
    format!("clip({text}, -{limit}, {limit})")
}

struct Writer<'a> {
    vehicle: &'a Vehicle<'a>,
    /// Each axis's distance from where it is to rest.
    offsets: Vec<String>,
}

impl Writer<'_> {
    fn half(&self, axis: usize) -> f64 {
        self.vehicle.part.axes[axis].scale.half
    }

    /// The terms of `slopes` that are not slight beside `largest`, where the sum is in `unit`.
    fn terms(&self, slopes: &Vector, unit: f64, largest: f64) -> Vec<(f64, String)> {
        let kept = slopes.iter().enumerate().filter(|own| own.1.abs() > SLIGHT * largest);
        kept.map(|(axis, slope)| (rounded(slope * unit / self.half(axis), DIGITS), factor(&self.offsets[axis])))
            .collect()
    }

    fn latched(&self, own: &Loop, (slopes, braking): &(Vector, f64)) -> String {
        let (axis, unit) = (own.place.axis, self.half(own.place.axis));
        let square = own.place.speed.map(|speed| {
            let offset = &self.offsets[speed];
            (rounded(braking * unit / self.half(speed).powi(2), DIGITS), format!("{}*abs({offset})", factor(offset)))
        });
        let here = (1.0, self.vehicle.part.axes[axis].name.clone());
        sum_text([here].into_iter().chain(self.terms(slopes, unit, 5.0 * slopes.amax())).chain(square))
    }

    /// A loop's formula, and the unit that it is in. A limit that cannot be reached is left out.
    fn pull(&self, Loop { place, pull, limits, .. }: &Loop) -> (String, f64) {
        let unit = self.half(place.speed.unwrap_or(place.axis));
        let pull_text =
            sum_text([(rounded(pull * unit / self.half(place.axis), DIGITS), factor(&self.offsets[place.axis]))]);
        let inner = if limits[0] < 2.0 * pull.abs() { limited(pull_text, limits[0] * unit) } else { pull_text };
        let Some(speed) = place.speed else { return (inner, unit) };
        let sum = if *pull == 0.0 { self.offsets[speed].clone() } else { format!("{} + {inner}", self.offsets[speed]) };
        (if limits[1] < 2.0 { limited(sum, limits[1] * unit) } else { sum }, unit)
    }

    fn bounds(&self, pilot: &Pilot) -> Vec<(String, [f64; 2])> {
        let (vehicle, part, tolerances) = (self.vehicle, self.vehicle.part, pilot.tolerances());
        let around = |axis: usize| (self.offsets[axis].clone(), [0.0, STANDOFF * tolerances[axis] * self.half(axis)]);
        let of_speed = |&speed: &Symbol| {
            let Some(axis) = part.axes.iter().position(|own| own.symbol == speed) else {
                let own = part.inputs.iter().zip(&vehicle.input).find(|own| Symbol::Input(own.0.index) == speed)?;
                let (name, scale) = (&vehicle.problem.model().inputs[own.0.index].name, own.0.scale);
                return Some((distance(name, short(scale, *own.1)), [0.0, (1.5 * own.0.error).max(0.01) * scale.half]));
            };
            let [centre, aim] = [&vehicle.point, &pilot.point].map(|point| short(part.axes[axis].scale, point[axis]));
            Some((distance(&part.axes[axis].name, centre), [(aim - centre).abs(), 0.7 * around(axis).1[1]]))
        };
        let at_home = |axis: usize| {
            let rooms = part.constraints.iter().map(|own| part.clearance(own, &pilot.point));
            let room = rooms.map(|own| own.at(&pilot.point) / own.slopes[axis].abs()).fold(1.0, f64::min);
            (self.offsets[axis].clone(), [0.0, OF_ROOM[0] * room * self.half(axis)])
        };
        match pilot.style {
            Style::Stop => vehicle.speeds.iter().filter_map(of_speed).collect(),
            Style::Latch => {
                pilot.loops.iter().filter(|own| own.latch.is_some()).map(|own| around(own.place.axis)).collect()
            }
            Style::Home => vehicle
                .held(Style::Home)
                .into_iter()
                .filter(|&axis| part.axes[axis].role != Role::Assumed)
                .map(at_home)
                .collect(),
        }
    }
}

/// The greatest looseness at which a bound on each of the vehicle's speeds still means that it has stopped.
pub fn slowest(vehicle: &Vehicle, bounds: &[(String, [f64; 2])]) -> f64 {
    let model = vehicle.problem.model();
    let loosest = |(speed, (_, [fixed, size])): (&Symbol, &(String, [f64; 2]))| {
        let [lo, hi] = match *speed {
            Symbol::Input(index) => model.working[index],
            _ => vehicle.part.axes.iter().find(|own| own.symbol == *speed).map_or([0.0; 2], |own| own.range),
        };
        (OF_SPEED * (hi - lo) - fixed).max(0.0) / size
    };
    vehicle.speeds.iter().zip(bounds).map(loosest).fold(f64::INFINITY, f64::min)
}

impl Sketch {
    pub fn new(vehicle: &Vehicle, pilot: &Pilot, horizon: f64) -> Self {
        let (problem, part) = (vehicle.problem, vehicle.part);
        let offsets =
            part.axes.iter().zip(&pilot.point).map(|(axis, &own)| distance(&axis.name, short(axis.scale, own)));
        let mut writer = Writer { vehicle, offsets: offsets.collect() };
        let mut sketch = Self { horizon, looseness: 1.0, is_passive: pilot.style == Style::Stop, ..Self::default() };
        let (mut pulls, named) = (Vec::new(), |axis: usize, word: &str| {
            constant_name(problem, &format!("{}_{word}", flat(&part.axes[axis].name)))
        });
        for own in &pilot.loops {
            let axis = own.place.axis;
            if let Some(latch) = &own.latch {
                sketch.latch.push(format!("{} = {}", named(axis, "berth"), writer.latched(own, latch)));
                writer.offsets[axis] = format!("{} - {}", part.axes[axis].name, named(axis, "berth"));
            }
            let (formula, unit) = writer.pull(own);
            let is_short = !formula.contains(' ');
            sketch.constants.extend((!is_short).then(|| format!("{} = {formula}", named(axis, "error"))));
            pulls.push((if is_short { formula } else { named(axis, "error") }, unit));
        }
        sketch.backup = idle_backup(problem.model());
        for (row, input) in part.inputs.iter().enumerate() {
            let (slopes, unit) = (pilot.gain.row(row).transpose(), input.scale.half);
            let largest = pilot.loops.iter().map(|own| own.gains[row].abs()).fold(slopes.amax(), f64::max);
            let loops = pilot
                .loops
                .iter()
                .zip(&pulls)
                .filter(|(own, _)| own.gains[row].abs() > SLIGHT * largest.min(own.gains.amax()));
            let loops =
                loops.map(|(own, (name, own_unit))| (rounded(own.gains[row] * unit / own_unit, DIGITS), name.clone()));
            let trim = (short(input.scale, vehicle.input[row]), String::new());
            let squares = pilot.squares.row(row).transpose().into_iter().copied().enumerate().collect::<Vec<_>>();
            let squares = squares.into_iter().map(|(axis, own)| {
                (
                    rounded(own * unit / writer.half(axis).powi(2), DIGITS),
                    format!("{}^2", factor(&writer.offsets[axis])),
                )
            });
            let sum = sum_text(
                [trim].into_iter().chain(loops).chain(writer.terms(&slopes, unit, 0.2 * largest)).chain(squares),
            );
            let [lo, hi] = pilot.caps[row].map(|end| number(short(input.scale, end)));
            sketch.backup[input.index] =
                if pilot.caps[row] == [-1.0, 1.0] { sum } else { format!("clip({sum}, {lo}, {hi})") };
        }
        let bounds = writer.bounds(pilot);
        let latched = pilot.loops.iter().filter(|own| own.latch.is_some()).zip(&bounds);
        let berths = latched.filter_map(|(own, (_, [_, size]))| match part.axes[own.place.axis].symbol {
            Symbol::State(state) => Some((state, *size)),
            _ => None,
        });
        let loosest = match pilot.style {
            Style::Home => Some(OF_ROOM[1] / OF_ROOM[0]),
            Style::Latch => None,
            Style::Stop => Some(slowest(vehicle, &bounds)),
        };
        Self { berths: berths.collect(), bounds, loosest, ..sketch }
    }

    /// How loose its end is. What a `stopped` waives counts whole, however wide the tube at rest is.
    pub fn size(&self) -> f64 {
        self.loosest
            .filter(|own| self.is_passive && own.is_finite())
            .map_or(self.looseness, |loosest| (self.looseness / loosest).min(1.0))
    }

    /// The `rest` or `stopped` that it would add.
    pub fn end(&self) -> Key {
        let looseness = self.looseness.min(self.loosest.unwrap_or(f64::INFINITY));
        let test = |(formula, [fixed, size]): &(String, [f64; 2])| {
            format!("abs({formula}) <= {}", number(rounded(fixed + looseness * size, 2)))
        };
        let tests: Vec<String> = self.bounds.iter().map(test).collect();
        match self.is_passive {
            true => Key { name: "stopped".into(), entries: vec![tests.join(" and ")], is_list: false },
            false => list("rest", tests),
        }
    }

    pub fn text(&self, problem: &Problem) -> String {
        let end = self.end();
        let given = |name: &str| problem.given(name).cloned();
        let found = [
            ("What is proved to hold.", Some(list("h", constraints(problem)))),
            (
                "Where the backup will rest. It is worked out whenever an input is accepted.",
                given("latch").or((!self.latch.is_empty()).then(|| list("latch", self.latch.clone()))),
            ),
            ("The way out, which the proof rests on.", given("backup").or(Some(list("backup", self.backup.clone())))),
            (
                if self.is_passive {
                    "Where it ends. A constraint can be broken while this is true."
                } else {
                    "Where it ends, and stays."
                },
                given("rest").or(given("stopped")).or(Some(end)),
            ),
            ("How long it may take.", given("horizon").or(Some(setting("horizon", self.horizon)))),
            (
                "A longer step makes a call cheaper, and its tube wider.",
                given("tube_step").or(self.step.map(|own| setting("tube_step", own))),
            ),
            (
                "A lower one brakes sooner, and passes on less noise. No claim rests on it.",
                given("gamma").or(self.gamma.map(|own| setting("gamma", own))),
            ),
        ];
        file_text(problem, &self.constants, found.into_iter().filter_map(|(comment, key)| Some((comment, key?))))
    }
}

/// The constraints, with the two ends of a range about 0 as one.
fn constraints(problem: &Problem) -> Vec<String> {
    let mut entries: Vec<(String, String)> =
        problem.demands.iter().map(|own| (own.name.clone(), own.formula.clone())).collect();
    for (state, [_, hi]) in problem.model().states.iter().zip(&problem.specification.ranges) {
        let (name, stem) = (&state.name, flat(&state.name));
        let ends =
            [(format!("{stem}_max"), format!("{hi} - {name}")), (format!("{stem}_min"), format!("{name} + {hi}"))];
        let both = (format!("{stem}_range"), format!("{hi} - abs({name})"));
        let is_taken = entries.iter().any(|own| own.0.starts_with(&both.0));
        if let Some(first) = entries.windows(2).position(|own| *own == ends).filter(|_| !is_taken) {
            entries.splice(first..first + 2, [both]);
        }
    }
    entries.into_iter().map(|(name, formula)| format!("{name} = {formula}")).collect()
}
