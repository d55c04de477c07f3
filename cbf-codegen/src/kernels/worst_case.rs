//! A lower bound of a function over the errors at one instant.
//!
//! Scale the errors to y, made of blocks that each lie in a unit ball (a box is many blocks
//! of one). Let k bound the absolute row sums of the Hessian in a block. For any point p of
//! the unit box, with g the gradient there,
//!
//! ```text
//! R(y) ≥ R(p) + Σ g·(y − p) − ½k‖y − p‖²
//!      ≥ R(p) − Σ [ g·p + ½k(1 + ‖p‖²) + ‖g + k·p‖ ].
//! ```
//!
//! The bracket is zero where p is the true minimiser and ‖g‖ ≥ k, so p is aimed there.

use std::collections::BTreeMap;

use super::builder::{Builder, Centred, Role, Symbols};
use crate::algebra::{Bounding, Expr, Gradient, Kind, Variable};

/// A function and its gradient, in the variables of the calculus.
pub(super) struct Smooth {
    pub(super) value: Expr,
    pub(super) gradient: Gradient,
}

pub(super) struct Least {
    pub(super) bound: Expr,
    /// The gradient at the aimed point, which is also the gradient of the minimum in the centre.
    pub(super) gradient: Gradient,
}

/// The variables of one function that share a unit ball.
#[derive(Default)]
struct Block {
    members: Vec<(Variable, Centred)>,
    /// k.
    curvature: Option<Expr>,
}

impl Builder<'_> {
    /// A bound for each function. They share one point, aimed at the minimum of the last.
    pub(super) fn least(&mut self, functions: &[Smooth], settings: &Symbols) -> Vec<Least> {
        let blocks: Vec<Vec<Block>> = functions.iter().map(|function| self.blocks(function, settings)).collect();
        let aim = functions
            .last()
            .zip(blocks.last())
            .map(|(function, blocks)| self.aim(function, blocks, settings))
            .unwrap_or_default();
        functions
            .iter()
            .zip(&blocks)
            .map(|(function, blocks)| self.bound_about(function, blocks, &aim, settings))
            .collect()
    }

    fn blocks(&mut self, function: &Smooth, settings: &Symbols) -> Vec<Block> {
        let declared = self.model.settings;
        let mut blocks: BTreeMap<Variable, Block> = BTreeMap::new();
        let mut steps = BTreeMap::new();
        for &variable in function.gradient.0.keys() {
            let Some(range) = self.near_estimate(variable, settings).filter(|range| !range.radius.is_zero()) else {
                continue;
            };
            let in_ball = match variable.kind {
                Kind::State => declared.state_error.is_ball,
                Kind::Input(_) => declared.input_error.is_ball,
                _ => false,
            };
            blocks
                .entry(if in_ball { variable.kind.at(0) } else { variable })
                .or_default()
                .members
                .push((variable, range));
            steps.insert(variable, self.step(variable, range.radius));
        }
        // The Hessian times every step at once has the absolute row sums as its magnitudes.
        let slopes: Vec<Expr> = steps.keys().map(|&variable| function.gradient.along(variable)).collect();
        let changes =
            self.graph.derivative(&slopes, &mut |_, variable| steps.get(&variable).copied().unwrap_or(Expr::ZERO));
        let changes = self.at(&changes, &mut |this, variable| {
            this.near_estimate(variable, settings).map(|range| this.unknown(Role::Value, variable, range))
        });
        let changes: BTreeMap<Variable, Expr> = steps.into_keys().zip(changes).collect();
        for block in blocks.values_mut() {
            let largest =
                self.graph.largest(&block.members.iter().map(|(variable, _)| changes[variable]).collect::<Vec<_>>());
            block.curvature = (!largest.is_zero()).then(|| self.graph.multiply(block.radius(), largest));
        }
        blocks.into_values().collect()
    }

    /// p, on the curved blocks. Where a function is affine in a block, 0 is as good as any point.
    fn aim(&mut self, function: &Smooth, blocks: &[Block], settings: &Symbols) -> BTreeMap<Variable, Expr> {
        let curved = || blocks.iter().filter_map(|block| Some((block, block.curvature?)));
        let slopes: Vec<Expr> = curved()
            .flat_map(|(block, _)| &block.members)
            .map(|&(variable, _)| function.gradient.along(variable))
            .collect();
        let mut slopes = self.at_estimate(&slopes, settings).into_iter();
        let mut aim = BTreeMap::new();
        for (block, curvature) in curved() {
            let scaled: Vec<Expr> = slopes
                .by_ref()
                .take(block.members.len())
                .map(|slope| self.graph.multiply(block.radius(), slope))
                .collect();
            let length = self.graph.rough_norm(&scaled);
            let scale = self.graph.largest(&[length, curvature]);
            for (&(variable, _), slope) in block.members.iter().zip(scaled) {
                aim.insert(variable, self.graph.bounding(Bounding::Aim, slope, scale));
            }
        }
        aim
    }

    fn bound_about(
        &mut self,
        function: &Smooth,
        blocks: &[Block],
        aim: &BTreeMap<Variable, Expr>,
        settings: &Symbols,
    ) -> Least {
        let aim = |variable: Variable| aim.get(&variable).copied().unwrap_or(Expr::ZERO);
        let roots: Vec<Expr> = [function.value].into_iter().chain(function.gradient.0.values().copied()).collect();
        let at_point = self.at(&roots, &mut |this, variable| {
            let Centred { centre, radius } = this.near_estimate(variable, settings)?;
            let offset = this.graph.multiply(radius, aim(variable));
            Some(this.graph.bounding(Bounding::Shift, centre, offset))
        });
        let gradient = Gradient(function.gradient.0.keys().copied().zip(at_point[1..].iter().copied()).collect());
        let (half, mut losses) = (self.graph.ratio(1, 2), Vec::new());
        for block in blocks {
            let curvature = block.curvature.unwrap_or(Expr::ZERO);
            let (mut squares, mut tilted) = (vec![Expr::ONE], Vec::new());
            for &(variable, _) in &block.members {
                let (slope, point) = (self.graph.multiply(block.radius(), gradient.along(variable)), aim(variable));
                losses.push(self.graph.multiply(slope, point));
                squares.push(self.graph.power(point, 2));
                tilted.push(self.graph.dot([(Expr::ONE, slope), (curvature, point)]));
            }
            let squares = self.graph.sum(squares);
            losses.push(self.graph.product(&[(half, 1), (curvature, 1), (squares, 1)]));
            losses.push(self.graph.norm(&tilted));
        }
        let loss = self.graph.sum(losses);
        Least { bound: self.graph.subtract(at_point[0], loss), gradient }
    }
}

impl Block {
    fn radius(&self) -> Expr {
        self.members[0].1.radius
    }
}
