//! Whole filters give the interpreter's bits, which tests/compiled holds to those of compiled code.

use std::alloc::{GlobalAlloc, Layout, System};

use cbf_audit::{piecewise_model, random_model};
use cbf_codegen::host::{self, CompiledModel, Declared, Precision, Situation};
use cbf_jit::{Answer, Bound, Call, Settings, Values, Workspace, translate};
use cbf_runtime::__private_0_1_0::Verdict;
use cbf_tests::judge::{compiled, listed, with};
use cbf_tests::models::{BARRIER_MODELS, LANGUAGE, MANOEUVRES, PAPER};
use fastrand::Rng;

/// It lends no whole pages, which is what code would be put in. Another allocator could change their protection.
struct NoPages;

#[allow(unsafe_code)]
// SAFETY: it only hands on, or fails.
unsafe impl GlobalAlloc for NoPages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() < 4096 { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: NoPages = NoPages;

fn draw(model: &CompiledModel, rng: &mut Rng, is_exact: bool) -> (Situation, Vec<f64>) {
    let model = model.description();
    let counts: Vec<usize> =
        model.families.iter().map(|family| family.fields.len() * rng.usize(..=family.capacity)).collect();
    let mut within = |[low, high]: [f64; 2]| {
        let number = low + (high - low) * rng.f64();
        if is_exact && model.precision == Precision::F32 { f64::from(number as f32) } else { number }
    };
    let nominal = model.working.iter().map(|&ends| within(ends)).collect();
    let mut each = |declared: &[Declared], count: usize| -> Vec<f64> {
        declared.iter().cycle().take(count).map(|own| within(own.range.map_or([-1.0, 1.0], |own| own.ends))).collect()
    };
    let situation = Situation {
        estimate: each(&model.states, model.states.len()),
        scalars: each(&model.parameters, model.parameters.len()),
        families: model.families.iter().zip(counts).map(|(own, count)| each(&own.fields, count)).collect(),
    };
    (situation, nominal)
}

fn compare(model: &CompiledModel, rounds: usize) {
    let (description, interpreter, translated) = (model.description(), model.interpreter(), translate(model));
    assert!(translated.is_machine_code());
    let (space, mut rng) = (&mut Workspace::default(), Rng::with_seed(1));
    for round in 0..rounds {
        let (mut situation, nominal) = draw(model, &mut rng, round % 3 > 0);
        if round % 25 == 24 {
            situation.estimate[0] = [f64::NAN, 0.0, 2_f64.powi(100)][round / 25 % 3];
        }
        let families: Vec<&[f64]> = situation.families.iter().map(Vec::as_slice).collect();
        let values = Values { scalars: &situation.scalars, families: &families };
        let settings = (round % 4 == 0).then_some(Settings {
            period: Some(0.3 * description.period),
            state_error: Some(Bound::Ball(1e-3)),
            input_error: None,
        });
        let call = &Call { estimate: &situation.estimate, values, settings };
        let expected = match settings {
            None => interpreter.filter(&situation, &nominal),
            Some(_) => {
                let (period, state_error) = (0.3 * description.period, vec![1e-3; situation.estimate.len()]);
                interpreter.filter_with(&situation, &nominal, period, &state_error, &description.input_error.outer)
            }
        };
        let places = expected.slacks.len();
        let (mut input, mut slacks, mut active) = (vec![0.0; nominal.len()], vec![0.0; places], vec![false; places]);
        let answer = Answer { input: &mut input, slack: &mut slacks, active: &mut active };
        let Verdict { status, outside, backup, .. } = translated.filter(space, call, &nominal, answer);
        let found = host::Answer { input, status, outside, backup, slacks, active };
        assert_eq!(format!("{found:?}"), format!("{expected:?}"), "{situation:?}\n{}", description.source);
        assert!(settings.is_some() || translated.admits(space, call) == interpreter.admits(&situation));
    }
}

#[test]
fn the_papers_examples_agree_under_each_margin_and_precision() {
    for (_, model) in PAPER {
        let keys =
            [("margin", "tight"), ("margin", "paper"), ("margin", "none"), ("precision", "f32"), ("delay", "0.004")];
        keys.into_iter().for_each(|(key, value)| compare(&compiled(&with(model, key, value)), 300));
    }
}

#[test]
fn the_gallery_agrees() {
    // Unoptimised, Cranelift is slow on long tapes, and the quadrotor has those too.
    BARRIER_MODELS
        .iter()
        .filter(|(name, _)| *name != "two_link_arm")
        .for_each(|(_, model)| compare(&compiled(model), 100));
}

#[test]
fn manoeuvres_agree() {
    MANOEUVRES.iter().filter(|(name, _)| *name != "pillar").for_each(|(_, model)| compare(&compiled(model), 30));
}

#[test]
fn every_form_of_the_language_agrees() {
    let forms =
        [include_str!("../../tests/models/every_operator.cbf"), include_str!("../../tests/models/every_piece.cbf")];
    LANGUAGE.iter().map(|&(_, model)| model).chain(forms).for_each(|model| compare(&compiled(model), 100));
}

#[test]
fn random_models_agree_in_both_layouts() {
    for text in (0..12).flat_map(|seed| [random_model(seed), piecewise_model(seed).written]) {
        CompiledModel::new(&text).into_iter().chain(listed(&text)).for_each(|model| compare(&model, 100));
    }
}
