//! Answers for one model, a line of JSON for each line that it reads: `answer MODEL`. It is for `check.py`.
//!
//! A request is an estimate, a nominal input and the numbers of the balls. The answer is the filter's, with the rates and each h.

use cbf_codegen::host::{CompiledModel, ModelFile, Situation, Symbol};
use serde_json::json;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("give a model")?;
    let compiled = CompiledModel::from_file(ModelFile::read(path.as_ref())?)?;
    let (filter, calculus, model) = (compiled.interpreter(), compiled.calculus(), compiled.description());
    let dynamics = calculus.formulas(&compiled.terms().dynamics);
    let levels = calculus.formulas(&compiled.terms().barriers.iter().map(|barrier| barrier.h).collect::<Vec<_>>());
    for line in std::io::stdin().lines() {
        let [estimate, nominal, balls]: [Vec<f64>; 3] = serde_json::from_str(&line?)?;
        let value = |symbol, ball: &[f64]| match symbol {
            Symbol::State(index) => estimate[index],
            Symbol::Input(index) => nominal[index],
            Symbol::Field(index) => ball[index],
            _ => 0.0,
        };
        let balls_apart = balls.chunks(model.families[0].fields.len());
        let by_ball: Vec<Vec<f64>> = balls_apart.map(|ball| levels.evaluate(|symbol| value(symbol, ball))).collect();
        let h = model
            .barriers
            .iter()
            .enumerate()
            .flat_map(|(index, own)| by_ball[..own.places.len()].iter().map(move |all| all[index]));
        let situation = Situation { estimate: estimate.clone(), scalars: Vec::new(), families: vec![balls.clone()] };
        let answer = filter.filter(&situation, &nominal);
        let (rates, h) = (dynamics.evaluate(|symbol| value(symbol, &[])), h.collect::<Vec<_>>());
        println!(
            "{}",
            json!({"input": answer.input, "status": answer.status.to_string(), "slacks": answer.slacks, "rates": rates, "h": h})
        );
    }
    Ok(())
}
