//! The pipeline from text to a program.

use std::sync::Arc;

use crate::derive::{Chain, Coverage, Law, derive, laws};
use crate::ending::{Ending, end};
use crate::error::{MOST_MISTAKES, Mistake};
use crate::interpret::admissible;
use crate::kernels::{self, Program};
use crate::model::{self, Model};
use crate::syntax;
use crate::syntax::ast::Document;

/// A model, what was derived from it, and its program.
#[derive(Clone)]
pub struct Compiled {
    pub model: Model,
    /// As the program has them, so that a proof is about the filter that runs.
    pub chains: Vec<Chain>,
    #[cfg_attr(not(feature = "host"), allow(dead_code))]
    pub coverage: Coverage,
    pub program: Arc<Program>,
    /// With a `horizon`: each backup as it is worked out, and whether it is proved to keep its end.
    #[cfg_attr(not(feature = "host"), allow(dead_code))]
    pub laws: Vec<Law>,
    pub endings: Vec<Ending>,
}

/// Runs every stage, and reports all independent mistakes of the first that has any.
pub fn compile(text: &str) -> Result<Compiled, Vec<Mistake>> {
    compile_with(text, model::check)
}

/// The same with another way to check the text.
pub fn compile_with(text: &str, check: fn(&Document) -> Result<Model, Vec<Mistake>>) -> Result<Compiled, Vec<Mistake>> {
    let stages = || {
        let mut model = check(&syntax::parse(text)?)?;
        model.pull_to_spheres();
        let chains = derive(&mut model)?;
        Compiled::new(model, chains).map_err(|mistake| vec![mistake])
    };
    stages().map_err(|mistakes| tidied(text, mistakes))
}

/// The first few in the order of the text, each once.
pub fn tidied(text: &str, mut mistakes: Vec<Mistake>) -> Vec<Mistake> {
    mistakes.sort_by_key(|mistake| mistake.span.start);
    mistakes.dedup();
    mistakes.truncate(MOST_MISTAKES);
    mistakes.iter_mut().for_each(|mistake| syntax::suspect_decimal_comma(text, mistake));
    mistakes
}

impl Compiled {
    /// Why the filter can certify nothing, if that is because no backup's end is proved.
    pub fn warning(&self) -> Option<String> {
        let reasons = self.endings.iter().map(|ending| ending.as_ref().err()).collect::<Option<Vec<_>>>()?;
        let key = self.model.manoeuvres.as_ref()?.end_key();
        Some(format!(
            "This filter will never certify an input, since no backup is proved to keep `{key}`: {}",
            reasons.first()?
        ))
    }

    fn new(mut model: Model, mut chains: Vec<Chain>) -> Result<Self, Mistake> {
        let coverage = Coverage::new(&mut model, &chains);
        let laws = laws(&mut model);
        let mut program = Arc::new(kernels::build(&mut model, &mut chains, &coverage, &laws)?);
        let fallback = fallback(&model, &program)?;
        Arc::make_mut(&mut program).data.fallback = fallback;
        let endings = end(&mut model, &laws, &mut program)?;
        Ok(Self { model, chains, coverage, program, laws, endings })
    }

    /// A label and a formula for each thing that was derived from one barrier.
    pub fn formulas(&mut self, barrier: usize) -> Vec<(String, String)> {
        let (chain, family) = (&self.chains[barrier], self.model.barriers[barrier].family);
        let lie = |order: usize| match order {
            0 => "h".into(),
            1 => "Lf h".into(),
            _ => format!("Lf^{order} h"),
        };
        let mut exprs: Vec<_> = chain.lie.iter().enumerate().map(|(order, &expr)| (lie(order), expr)).collect();
        let gains = self.model.variables.inputs.iter().zip(&chain.gains).filter(|(_, gain)| !gain.is_zero());
        exprs.extend(
            gains.map(|(input, &gain)| (format!("Lg {} [{}]", lie(chain.relative_degree() - 1), input.name), gain)),
        );
        exprs.extend(chain.stages.iter().enumerate().skip(1).map(|(order, &stage)| (format!("s{order}"), stage)));
        exprs.push(("ξ".into(), chain.condition));
        exprs.into_iter().map(|(label, expr)| (label, self.model.show(expr, family))).collect()
    }
}

/// The declared fallback, or the admissible input nearest zero.
fn fallback(model: &Model, program: &Arc<Program>) -> Result<Vec<f64>, Mistake> {
    let objective = &model.objective;
    let wanted = objective.fallback.as_ref().map_or(&program.data.fallback, |(values, _)| values);
    let message =
        "these limits leave no room inside the inputs' ranges, once the input error is allowed for; loosen them";
    let found = admissible(program, wanted).ok_or(Mistake::new(objective.limits_span, message))?;
    if let Some((_, span)) = objective.fallback {
        // Rounding may move a fallback that lies on a limit a little inward.
        let mut moves = wanted.iter().zip(&found).zip(&model.variables.inputs);
        if moves.any(|((wanted, found), input)| (wanted - found).abs() > 1e-5 * input.size().max(wanted.abs())) {
            return Err(Mistake::new(
                span,
                format!(
                    "this fallback breaks the input's limits, less the input error; the nearest that does not is {found:?}"
                ),
            ));
        }
    }
    Ok(found)
}
