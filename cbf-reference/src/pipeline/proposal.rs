//! The QP's rows, its answer, and the slack that an input is proved to have.

use cbf_codegen::host::Situation;

use super::{Constraint, Pipeline};
use crate::qp::{Qp, Row};
use crate::{Interval, sum};

const TOLERANCE: f64 = 1e-9;

impl Pipeline {
    /// A constraint's value at `input` less the input error's worst effect, without its margin; and its gradient.
    fn actuated(&self, constraint: &Constraint, input: &[f64]) -> (Interval, Vec<f64>) {
        let mut setting = constraint.setting.clone();
        setting.centre.splice(setting.states + setting.disturbances.., input.iter().copied());
        let row = setting.evaluate(constraint.row, &[]);
        let effects = row[1..]
            .iter()
            .zip(&self.model.input_error.outer)
            .map(|(gain, &error)| Interval::new(0.0, gain.magnitude()) * Interval::point(error));
        let cost = if self.model.input_error.is_ball {
            sum(effects.map(|effect| effect.powi(2))).sqrt()
        } else {
            sum(effects)
        };
        (row[0] - cost, row[1..].iter().map(|gain| gain.midpoint()).collect())
    }

    pub(super) fn slack(&self, constraint: &Constraint, input: &[f64]) -> f64 {
        (self.actuated(constraint, input).0 + Interval::point(constraint.margin)).lo()
    }

    /// The solver's answer. Its variables are the inputs in units of their ranges, then any slack.
    pub(super) fn propose(
        &self,
        barriers: &[&Constraint],
        limits: &[Constraint],
        situation: &Situation,
        nominal: &[f64],
        clearance: f64,
    ) -> Option<Vec<f64>> {
        let data = &self.model;
        let (inputs, first) = (data.inputs.len(), self.centres.len() - data.inputs.len());
        let (centres, units) =
            (&self.centres[first..], self.radii[first..].iter().map(|radius| radius.max(1e-100)).collect::<Vec<_>>());
        let scaled = |input: usize, value: f64| (value - centres[input]) / units[input];
        let row = |constraint: &Constraint| {
            let (value, gains) = self.actuated(constraint, centres);
            let length = gains.iter().zip(&units).fold(0.0, |length: f64, (gain, unit)| length.hypot(gain * unit));
            let constant =
                (value.lo() + if constraint.margin.is_finite() { constraint.margin } else { 0.0 }) / length - clearance;
            let slopes = gains.iter().zip(&units).map(|(gain, unit)| gain * unit / length).enumerate().collect();
            // A row that the input cannot help, or cannot break, is left out.
            (constant.abs() < 1e3).then_some(Row { constant, slopes })
        };
        let weights: Vec<f64> =
            units.iter().zip(&data.cost_scales).map(|(unit, scale)| (unit * scale).powi(2)).collect();
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let mut qp = Qp {
            weights: weights.iter().map(|weight| weight / heaviest).collect(),
            target: (0..inputs).map(|input| scaled(input, nominal[input]).clamp(-1e4, 1e4)).collect(),
            bounds: (0..inputs).map(|input| data.admissible[input].map(|end| scaled(input, end))).collect(),
            rows: barriers.iter().copied().filter_map(row).collect(),
        };
        let relaxable = qp.rows.len();
        qp.rows.extend(limits.iter().filter_map(row));
        let mut hard = qp.clone();
        if let Some(lyapunov) = &self.lyapunov {
            let room = self.setting(situation).evaluate(lyapunov, &[]);
            let slopes = room[1..]
                .iter()
                .zip(&units)
                .map(|(gain, unit)| gain.midpoint() * unit)
                .chain([heaviest.sqrt() / data.cost_scales[inputs]]);
            qp.rows.push(Row { constant: room[0].midpoint(), slopes: slopes.enumerate().collect() });
            qp.weights.push(1.0);
            qp.target.push(0.0);
        }
        let answer = qp.solve(TOLERANCE).or_else(|| {
            // Best effort: find the least common violation, allow it, and solve again.
            hard.rows[..relaxable].iter_mut().for_each(|row| row.slopes.push((inputs, 1.0)));
            (hard.weights, hard.target) =
                ([vec![0.0; inputs], vec![1.0]].concat(), [vec![0.0; inputs], vec![-1.0]].concat());
            let least = hard.solve(TOLERANCE)?;
            qp.rows[..relaxable].iter_mut().for_each(|row| row.constant += least[inputs].max(0.0) + 1e-7);
            qp.solve(TOLERANCE).or(Some(least))
        })?;
        let input = |index: usize| {
            self.model
                .precision
                .narrow(centres[index] + units[index] * answer[index])
                .clamp(data.admissible[index][0], data.admissible[index][1])
        };
        Some((0..inputs).map(input).collect())
    }
}
