//! Random routines in forms and on the screen, against `f64` at points of the symbols' box.

use core::array::from_fn;

use fastrand::Rng;

use super::adjoint::AdjointTape;
use super::form::{CHUNK, Forms, Head, Leaf};
use super::listing::{MOST_TERMS, Node, Shape, Term};
use super::operation::Operation;
use super::screen::{Block, LANES, Screen, narrowed};
use crate::Real;
use crate::function::Function;
use crate::number::ball::Ball;

const LEAVES: usize = 3;
const NODES: usize = 8;
const REGISTERS: usize = LEAVES + NODES;

type Reference = fn(f64, f64, f64) -> f64;

const FUNCTIONS: [(Operation, Reference); 13] = [
    (Operation::Recip, |x, _, _| 1.0 / x),
    (Operation::Call(Function::Sqrt), |x, _, _| x.sqrt()),
    (Operation::Call(Function::Sin), |x, _, _| x.sin()),
    (Operation::Call(Function::Cos), |x, _, _| x.cos()),
    (Operation::Call(Function::Atan), |x, _, _| x.atan()),
    (Operation::Call(Function::Exp), |x, _, _| x.exp()),
    (Operation::Call(Function::Ln), |x, _, _| x.ln()),
    (Operation::Call(Function::Tanh), |x, _, _| x.tanh()),
    (Operation::Call(Function::Asin), |x, _, _| x.asin()),
    (Operation::Abs, |x, _, _| x.abs()),
    (Operation::Max, |x, y, _| x.max(y)),
    (Operation::Direction, |x, y, _| if x.abs() <= y { x / y } else { f64::NAN }),
    (Operation::Select, |x, y, z| if x > 0.0 { y } else { z }),
];

struct Routine<T> {
    /// Each variable's start and rate, over one unit of time.
    leaves: [[Ball<T>; 2]; LEAVES],
    nodes: [Node; NODES],
    terms: [Term<T>; NODES * MOST_TERMS],
}

impl<T: Real> Routine<T> {
    /// Its variables range from points to wide boxes.
    fn random(rng: &mut Rng) -> Self {
        let width = [0.0, 1e-7, 1e-4, 0.02, 0.5][rng.usize(..5)];
        let ball = |rng: &mut Rng, size: f64| {
            Ball::new(T::from_f64(size * (2.0 * rng.f64() - 0.7)), T::from_f64(width * rng.f64()))
        };
        let leaves = from_fn(|_| [ball(rng, 2.0), Ball::exact(ball(rng, width).mid)]);
        let (mut terms, mut next) = ([Term(Shape::Linear, T::ONE, 0, 0); _], 0);
        let nodes = from_fn(|index| {
            let target = (LEAVES + index) as u16;
            let (operation, count) = match FUNCTIONS.get(rng.usize(..3 * FUNCTIONS.len())) {
                Some(&(own @ (Operation::Max | Operation::Direction), _)) => (own, 2),
                Some(&(own, _)) => (own, if own == Operation::Select { 3 } else { 1 }),
                None => (Operation::Sum, [1, 2, 3, MOST_TERMS][rng.usize(..4)]),
            };
            for term in &mut terms[next..next + count] {
                let shape = [Shape::Constant, Shape::Linear, Shape::Product, Shape::Square][rng.usize(..4)];
                *term = Term(shape, T::of(2.0 * rng.f32() - 1.0), rng.u16(..target), rng.u16(..target));
            }
            next += count;
            Node(operation, target, count as u8)
        });
        Self { leaves, nodes, terms }
    }

    fn leaf(&self, index: usize) -> Leaf<T> {
        Leaf::moving(self.leaves[index][0], self.leaves[index][1], T::ONE)
    }

    /// The symbols, mostly at a corner, and every register's value there.
    fn at_random_point(&self, rng: &mut Rng) -> ([f64; 1 + LEAVES], [f64; REGISTERS]) {
        let symbols: [f64; 1 + LEAVES] =
            from_fn(|_| [-1.0, 1.0, -1.0, 1.0, 0.0, 2.0 * rng.f64() - 1.0][rng.usize(..6)]);
        let (mut values, mut terms) = ([0.0; REGISTERS], self.terms.iter());
        for (index, [start, rate]) in self.leaves.iter().enumerate() {
            values[index] = start.mid.to_f64()
                + start.rad.to_f64() * symbols[1 + index]
                + rate.mid.to_f64() * (1.0 + symbols[0]) / 2.0;
        }
        for Node(operation, target, count) in self.nodes {
            let (mut sum, mut operands) = (0.0, [0.0; MOST_TERMS]);
            for (operand, &Term(shape, factor, a, b)) in operands.iter_mut().zip(terms.by_ref().take(count.into())) {
                let [a, b] = [a, b].map(|register| values[usize::from(register)]);
                let value = match shape {
                    Shape::Linear => a,
                    Shape::Product => a * b,
                    Shape::Square => a * a,
                    _ => 1.0,
                };
                (sum, *operand) = (sum + factor.to_f64() * value, a);
            }
            let function = FUNCTIONS.iter().find(|own| own.0 == operation);
            let value = function.map_or(sum, |own| own.1(operands[0], operands[1], operands[2]));
            values[usize::from(target)] = value;
        }
        (symbols, values)
    }
}

/// A direction has no meaning where it would be above 1 in size, so what follows from it is NaN and is not judged.
fn is_meant(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

fn forms_hold<T: Real, const TAPED: bool>(chunks: usize) {
    let (mut rng, mut judged, mut tightened) = (Rng::with_seed(1), 0, 0);
    for _ in 0..3000 {
        let routine = Routine::<T>::random(&mut rng);
        let (mut heads, mut coefficients) = ([Head::UNKNOWN; REGISTERS], [[0.0; CHUNK]; 3 * REGISTERS]);
        let (mut marks, mut adjoints) = ([(0.0, 0, 0); 3 * NODES * MOST_TERMS], [[0.0; CHUNK]; REGISTERS]);
        let mut forms = Forms { heads: &mut heads, coefficients: &mut coefficients, chunks };
        let mut adjoint_tape = AdjointTape { marks: &mut marks, length: 0, adjoints: &mut adjoints };
        let symbol = |index: usize| 1 + index * chunks * CHUNK / LEAVES;
        (0..LEAVES).for_each(|index| forms.load(index, routine.leaf(index), symbol(index)));
        forms.run_shared::<TAPED>((&routine.nodes, &routine.terms), &mut adjoint_tape);
        if TAPED {
            let before = forms.head(REGISTERS as u16 - 1).rest;
            adjoint_tape.tighten(&mut forms, &routine.nodes.map(|node| node.1), LEAVES);
            tightened += usize::from(forms.head(REGISTERS as u16 - 1).rest < before);
        }
        for (symbols, values) in (0..8).map(|_| routine.at_random_point(&mut rng)) {
            for register in (0..REGISTERS).filter(|&register| is_meant(&values[..=register])) {
                let (head, own) = (forms.head(register as u16), forms.coefficients(register));
                let linear = (0..LEAVES).map(|index| f64::from(own[symbol(index)]) * symbols[1 + index]).sum::<f64>();
                let change = values[register] - head.centre.to_f64();
                let miss = (change - f64::from(own[0]) * symbols[0] - linear).abs();
                // The reference is rounded too.
                let noise = 1e-14 * values[..=register].iter().map(|value| value.abs()).sum::<f64>();
                if head.range().is_finite() {
                    assert!(miss <= head.rest.to_f64() + noise, "{register} of {:?}", routine.nodes);
                    assert!(change.abs() <= head.width.to_f64() + noise, "{register} of {:?}", routine.nodes);
                    judged += 1;
                }
            }
        }
    }
    assert!(judged > 150_000 && (tightened > 100 || !TAPED), "{judged} {tightened}");
}

#[test]
fn a_form_holds_its_value_at_every_point() {
    for chunks in 1..=3 {
        forms_hold::<f32, false>(chunks);
        forms_hold::<f64, false>(chunks);
    }
}

#[test]
fn so_it_does_after_the_sweep_backward() {
    forms_hold::<f32, true>(1);
    forms_hold::<f64, true>(3);
}

#[test]
fn the_screen_holds_every_value() {
    let (mut rng, mut judged) = (Rng::with_seed(2), 0);
    for case in 0..6000 {
        let routine = Routine::<f64>::random(&mut rng);
        let (mut slots, mut first) = ([Block::ZERO; REGISTERS], 0);
        for (index, slot) in slots.iter_mut().enumerate().take(LEAVES) {
            *slot = Block::splat(narrowed(routine.leaf(index).head(false).range()));
        }
        let mut screen = Screen { slots: &mut slots, factors: &mut [] };
        for node in routine.nodes {
            screen.run(node, &routine.terms[first..first + usize::from(node.2)], first, case % 2 == 0);
            first += usize::from(node.2);
        }
        for (_, values) in (0..8).map(|_| routine.at_random_point(&mut rng)) {
            for register in (0..REGISTERS).filter(|&register| is_meant(&values[..=register])) {
                let ball = slots[register].lane(case % LANES);
                if ball.is_finite() {
                    let miss = (values[register] - f64::from(ball.mid)).abs();
                    assert!(miss <= f64::from(ball.rad), "{register} of {:?}", routine.nodes);
                    judged += 1;
                }
            }
        }
    }
    assert!(judged > 300_000, "{judged}");
}

#[test]
fn a_variable_holds_the_path_of_a_rate_with_a_trend() {
    let (start, rate, duration) = (Ball::new(1.0, 0.01), Ball::new(2.0, 0.1), 0.5);
    for trend in [-3.0, 3.0] {
        let (mut heads, mut coefficients) = ([Head::UNKNOWN], [[0.0; CHUNK]]);
        let mut forms = Forms { heads: &mut heads, coefficients: &mut coefficients, chunks: 1 };
        forms.load(0, Leaf::moving(start, rate, duration).bent(trend, duration), 0);
        for (step, side) in (0..=10_u8).flat_map(|step| [(step, -1.0), (step, 1.0)]) {
            let time: f64 = duration * f64::from(step) / 10.0;
            let slowest = rate.mid + side * rate.rad - trend;
            let state = start.mid + side * start.rad + slowest * time + trend * time * time / duration;
            let linear = f64::from(forms.coefficients(0)[0]) * (2.0 * time / duration - 1.0);
            assert!((state - forms.head(0).centre - linear).abs() <= forms.head(0).rest, "{trend} {time}");
        }
    }
}
