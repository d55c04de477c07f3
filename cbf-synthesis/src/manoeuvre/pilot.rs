//! A backup: a regulator about the point of rest, whose pull on each place and on its speed is limited.
//!
//! A plain regulator saturates its input at speed, and then no longer holds the attitude. With the limits it leans by a set amount,
//! and keeps its feedback on every other state.

use super::jitter::Jitter;
use super::regulator::{quickest, regulator};
use super::vehicle::{Place, Style, Vehicle};
use crate::numbers::{Matrix, Vector, vector};
use crate::part::Role;

/// A limit leaves this many times what the noises move its operand by at rest.
const HEADROOM: f64 = 2.2;
/// The quickest mode's rate times the period and the delay, past which a tube widens quickly.
const BRISK: f64 = 0.4;
/// A tube at rest that swells 1% more must admit this many percent more.
const SWELLING: f64 = 0.15;
/// The square of the outer limit is at least this many times that room.
const ZONE: f64 = 0.6;
/// A gain below this is none.
const FAINT: f64 = 1e-3;
/// Inputs share a place's loop if their gains on it and on its speed are in one ratio, to within this.
const ALIKE: f64 = 0.1;
/// The genes that follow the weights: the two limits of a loop, the two parts of a latched point, and the factors of the feedforward and of
/// the gains on the speeds. No weights give a loop that rings a little, which often keeps most.
const SHARED: usize = 6;

/// Its part of the input is `gains` times limit(speed + limit(`pull` times the place's distance)).
pub struct Loop {
    pub place: Place,
    pub gains: Vector,
    pub pull: f64,
    /// The inner limit and the outer.
    pub limits: [f64; 2],
    /// The latched point is the place, plus these slopes times each state's distance from rest, plus this times speed·|speed|.
    pub latch: Option<(Vector, f64)>,
}

pub struct Pilot {
    pub style: Style,
    pub point: Vector,
    /// On the states that are in no loop.
    pub gain: Matrix,
    /// On the squares of those, such as more thrust for a tilt.
    pub squares: Matrix,
    pub caps: Vec<[f64; 2]>,
    pub loops: Vec<Loop>,
    /// How far the noises move each state at rest. It is infinite for one that is left alone.
    pub widths: Vector,
    pub quickest: f64,
    /// From 1 down, as its gains and its commands at rest leave a tube less room.
    pub ease: f64,
}

impl Vehicle<'_> {
    pub fn held(&self, style: Style) -> Vec<usize> {
        (0..self.part.states).filter(|&axis| !self.is_free(axis, style)).collect()
    }

    /// The kind of each gene. A weight is an input's, a place's, a speed's or another state's.
    pub fn kinds(&self, style: Style) -> Vec<usize> {
        let is_speed = |axis: usize| self.places.iter().any(|place| place.speed == Some(axis));
        let kind = |axis: usize| if self.place(axis).is_some() { 1 } else { 3 - usize::from(is_speed(axis)) };
        let weights = self.part.inputs.iter().map(|_| 0).chain(self.held(style).into_iter().map(kind));
        weights.chain(4..4 + SHARED).collect()
    }

    /// Genes are logarithms. The first are of the weights of the inputs and the held states.
    pub fn genes(&self, style: Style, [effort, pull, lean]: [f64; 3]) -> Vector {
        let weight = |axis: usize| if self.place(axis).is_some() { pull } else { 1.0 };
        let weights = self.part.inputs.iter().map(|_| effort).chain(self.held(style).into_iter().map(weight));
        let shared: [f64; SHARED] = [if style == Style::Home { 0.4 } else { 0.3 }, lean, 0.5, 0.5, 1.0, 1.0];
        vector(weights.chain(shared).map(f64::ln))
    }
}

/// Moves a place's gains from `gain` to a loop of its own.
fn split(place: Place, gain: &mut Matrix) -> Loop {
    let own = gain.column(place.axis).into_owned();
    let speed = place.speed.map(|speed| (speed, gain.column(speed).into_owned()));
    let shared = speed.map(|(speed, gains)| (speed, gains.dot(&own) / gains.norm_squared(), gains));
    let shared = shared.filter(|(_, pull, gains)| (&own - gains * *pull).norm() <= ALIKE * own.norm());
    let (speed, pull, gains) = shared.map_or((None, 1.0, own), |(speed, pull, gains)| (Some(speed), pull, gains));
    [place.axis].into_iter().chain(speed).for_each(|axis| gain.column_mut(axis).fill(0.0));
    Loop { place: Place { speed, ..place }, gains, pull, limits: [f64::INFINITY; 2], latch: None }
}

impl Loop {
    /// The slopes of what its two limits act on.
    fn operands(&self, axes: usize) -> [Vector; 2] {
        let inner = Vector::from_fn(axes, |axis, _| if axis == self.place.axis { self.pull } else { 0.0 });
        [inner.clone(), inner.map_with_location(|axis, _, own| if Some(axis) == self.place.speed { 1.0 } else { own })]
    }
}

impl Pilot {
    /// With more `caution` it leaves more room for what a tube loses.
    pub fn new(vehicle: &Vehicle, style: Style, genes: &Vector, caution: f64) -> Option<Self> {
        let (part, held, genes) = (vehicle.part, vehicle.held(style), genes.map(|own| own.clamp(-25.0, 25.0).exp()));
        let (axes, inputs, lag) = (part.axes.len(), part.inputs.len(), part.period + part.delay);
        let (rates, push) = (
            vehicle.linear.by_axis.select_rows(&held).select_columns(&held),
            vehicle.linear.by_input.select_rows(&held),
        );
        let spread = Matrix::identity(axes, axes).select_rows(&held);
        let weights = [genes.rows(inputs, held.len()).into(), genes.rows(0, inputs).into()];
        let [gain, cost] = match held.is_empty() {
            true => [Matrix::zeros(inputs, 0), Matrix::zeros(0, 0)],
            false => regulator([&rates, &push], weights, lag)?,
        };
        let is_sensed = Matrix::from_diagonal(&vector(
            (0..axes).map(|axis| f64::from(vehicle.is_steered.get(axis) == Some(&true))),
        ));
        let gain = (gain * &spread * is_sensed).map(|own| if own.abs() < FAINT { 0.0 } else { own });
        let (mut gain, cost) = (gain, spread.tr_mul(&cost) * &spread);
        let mut loops: Vec<Loop> = vehicle.places.iter().map(|&place| split(place, &mut gain)).collect();
        loops.retain(|own| own.gains.amax() > 0.0);
        let &[inner, lean, linear, square, feed, damping] = genes.as_slice().last_chunk()?;
        for own in loops.iter_mut().filter(|own| own.place.speed.is_some()) {
            (own.gains, own.pull) = (&own.gains * damping, own.pull / damping);
        }

        let operands: Vec<Vector> = loops.iter().flat_map(|own| own.operands(axes)).collect();
        let whole = loops
            .iter()
            .zip(operands.chunks(2))
            .fold(gain.clone(), |sum, (own, operands)| sum + &own.gains * operands[1].transpose());
        let (jitter, errors) = (Jitter::new(vehicle, &held, &whole, &operands, caution)?, part.state_errors());
        // A tube that swells needs many generators, and is slow to settle. One that spans much of a quick mode diverges on the way.
        let strain = caution * lag * quickest(&(&whole * &vehicle.linear.by_input)) / BRISK;
        let mut ease = jitter.swelling.powf(-SWELLING) * (-4.0 * (strain - 1.0).max(0.0)).exp();
        for (command, input) in jitter.commands.iter().zip(&vehicle.input) {
            ease *= (HEADROOM * command / (1.0 - input.abs())).max(1.0).powi(-4);
        }
        for (index, own) in loops.iter_mut().enumerate() {
            let least =
                [2 * index, 2 * index + 1].map(|at| HEADROOM * (jitter.outputs[at] + errors.effect(&operands[at])));
            // While a speed is braked at its limit its tube widens, for a time that goes as 1/limit. It must then fit within the limit.
            let (lean, least) = (lean / own.gains.amax(), [least[0], least[1].max((ZONE * caution * least[1]).sqrt())]);
            ease *= if own.place.speed.is_some() { (least[1] * own.gains.amax()).max(1.0).powi(-2) } else { 1.0 };
            own.limits = match own.place.speed {
                Some(_) => [inner + least[0], lean.hypot(least[1])],
                None => [lean + least[0], f64::INFINITY],
            };
            own.latch =
                (style == Style::Latch && own.place.is_anchor).then(|| latched(vehicle, own, &cost, [linear, square]));
        }
        let widths =
            vector((0..axes).map(|axis| if held.contains(&axis) { jitter.widths[axis] } else { f64::INFINITY }));
        Some(Self {
            style,
            point: inside(vehicle, &widths),
            squares: feedforward(vehicle, &held, &whole).unwrap_or(&gain * 0.0) * feed,
            gain,
            caps: (0..inputs).map(|input| vehicle.caps(input)).collect(),
            loops,
            widths,
            quickest: jitter.quickest,
            ease,
        })
    }

    /// The size of each state's distance from rest at which a manoeuvre is about over.
    pub fn tolerances(&self) -> Vector {
        self.widths.map(|width| width.max(if self.style == Style::Home { 0.03 } else { 0.003 }))
    }
}

/// The input for each state's square, under which that square moves no place at rest. It leaves out the places and the speeds.
fn feedforward(vehicle: &Vehicle, held: &[usize], gain: &Matrix) -> Option<Matrix> {
    let (part, linear) = (vehicle.part, &vehicle.linear);
    let is_speed = |axis: usize| vehicle.speeds.contains(&part.axes[axis].symbol);
    let is_kept = |axis: usize| vehicle.place(axis).is_some() || is_speed(axis);
    let rates = |axis: usize, step: f64| {
        part.rates(
            &vehicle.point.map_with_location(|at, _, own| own + f64::from(at == axis) * step),
            &vehicle.input,
            &[],
        )
    };
    let square = |axis: usize| match held.contains(&axis) && !is_kept(axis) {
        true => (rates(axis, 0.5) + rates(axis, -0.5) - rates(axis, 0.0) * 2.0) * 2.0,
        false => Vector::zeros(part.axes.len()),
    };
    let squares = Matrix::from_columns(&(0..part.axes.len()).map(square).collect::<Vec<_>>()).select_rows(held);
    let kept: Vec<usize> = (0..held.len()).filter(|&at| is_kept(held[at])).collect();
    (!kept.is_empty() && squares.amax() > 1e-6 && squares.sum().is_finite()).then_some(())?;
    let closed = (&linear.by_axis + &linear.by_input * gain).select_rows(held).select_columns(held);
    let response = closed.try_inverse()?.select_rows(&kept);
    let pushes = &response * linear.by_input.select_rows(held);
    let gram = pushes.tr_mul(&pushes) + Matrix::identity(gain.nrows(), gain.nrows()) * 1e-9 * pushes.norm_squared();
    Some(
        -gram
            .cholesky()?
            .solve(&pushes.tr_mul(&(response * squares)))
            .map(|own| if own.abs() < 0.02 { 0.0 } else { own }),
    )
}

/// The point that is cheapest to rest at, and further by the distance that braking at the outer limit takes.
fn latched(vehicle: &Vehicle, own: &Loop, cost: &Matrix, [linear, square]: [f64; 2]) -> (Vector, f64) {
    let (axis, is_anchor) = (own.place.axis, |axis: usize| vehicle.place(axis).is_some_and(|place| place.is_anchor));
    let slope = |other: usize| if is_anchor(other) { 0.0 } else { cost[(axis, other)] / cost[(axis, axis)] };
    let slopes = vector((0..cost.nrows()).map(slope));
    let braking =
        own.place.speed.map_or(0.0, |speed| slopes[speed] / (2.0 * own.limits[1].min(1.0 / own.gains.amax())));
    (slopes * linear, square * braking)
}

/// The point of rest, moved off any end of a range that it lies on. A speed that cannot be negative is braked to just above 0.
fn inside(vehicle: &Vehicle, widths: &Vector) -> Vector {
    vehicle.point.map_with_location(|at, _, own| {
        let (axis, room) = (&vehicle.part.axes[at], 1.5 * widths[at] + 1e-3);
        let [lo, hi] = axis.side();
        if axis.role == Role::Bounded && room < 0.5 * (hi - lo) { own.clamp(lo + room, hi - room) } else { own }
    })
}
