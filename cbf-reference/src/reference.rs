//! The pipeline, with the types of a generated system.

use std::array::from_fn;
use std::marker::PhantomData;

use cbf_codegen::host::Situation;
use cbf_runtime::__private_0_1_0::{Float, outcome};
use cbf_runtime::{BarrierReport, Outcome, SafetySystem, Status};

use crate::margin::Orders;
use crate::pipeline::Pipeline;
use crate::{Error, Zonotope};

/// The published filter for the system `S`, under its declared settings.
pub struct Reference<S, const N: usize, const M: usize, const K: usize> {
    pipeline: Pipeline,
    system: PhantomData<S>,
}

fn widen<T: Float>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

impl<S: SafetySystem<N, M, K>, const N: usize, const M: usize, const K: usize> Reference<S, N, M, K> {
    /// Derives the Taylor models.
    ///
    /// # Errors
    ///
    /// If an order is not from 1 to 16, or the Taylor order gives too many terms.
    pub fn new(orders: Orders) -> Result<Self, Error> {
        Ok(Self { pipeline: Pipeline::new(S::SOURCE, orders)?, system: PhantomData })
    }

    fn situation(estimate: &[S::Scalar; N], parameters: &S::Parameters<'_>) -> Situation {
        S::with_values(parameters, |values| Situation {
            estimate: widen(estimate),
            scalars: widen(values.scalars),
            families: values.families.iter().map(|members| widen(members)).collect(),
        })
    }

    /// The USDCBF-QP, with the input error's term. With no errors declared it is the SDCBF-QP.
    /// The statuses mean what they do for the generated filter.
    pub fn filter(
        &self,
        estimate: &[S::Scalar; N],
        nominal: &[S::Scalar; M],
        parameters: &S::Parameters<'_>,
    ) -> Outcome<S::Scalar, M, K> {
        // The generated filter knows whether the arguments and the processor can be relied on, and `outside`.
        let generated = S::filter(estimate, nominal, parameters);
        if generated.status == Status::InvalidInput {
            return generated;
        }
        let answer = self.pipeline.filter(&Self::situation(estimate, parameters), &widen(nominal));
        let report = |place: usize| {
            let (mut report, nearest) = (BarrierReport::UNKNOWN, S::Scalar::from_f64(answer.slacks[place]));
            (report.slack, report.active) = (
                if nearest.to_f64() > answer.slacks[place] { nearest.next_down() } else { nearest },
                answer.active[place],
            );
            report
        };
        outcome(
            from_fn(|input| S::Scalar::from_f64(answer.input[input])),
            answer.status,
            generated.outside,
            from_fn(report),
        )
    }

    /// Every state that can be reached in one period, or `None` if the linearisation error could not be validated.
    pub fn tube(&self, estimate: &[S::Scalar; N], parameters: &S::Parameters<'_>) -> Option<Zonotope> {
        self.pipeline.tube(&Self::situation(estimate, parameters))
    }

    /// Each barrier's φ, which is −∞ if no bound was found.
    pub fn phi(&self, estimate: &[S::Scalar; N], parameters: &S::Parameters<'_>) -> [f64; K] {
        let phi = self.pipeline.phi(&Self::situation(estimate, parameters));
        from_fn(|place| phi[place])
    }
}
