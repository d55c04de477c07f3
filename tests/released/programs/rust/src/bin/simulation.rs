use cbf_sim::{Decision, Errors, Plant};

fn main() -> Result<(), cbf_sim::Error> {
    let plant = Plant::new(
        "state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2,
     period = 0.01, nominal = [0.2], start = [0, 0], duration = 5",
    )?;
    let scenario = plant.scenario(Errors::Random)?;
    // With a generated filter: `|estimate, nominal| Cart::filter(estimate, nominal).into()`.
    let trace = plant.simulate::<2, 1>(&scenario, |_estimate, nominal| Decision::unfiltered(nominal));
    assert!(trace.least_h() < 0.0);
    Ok(())
}
