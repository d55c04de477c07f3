//! Mangles models at random, and puts them through every stage.

use cbf_audit::{lasting_model, lasting_piecewise_model, piecewise_model, random_model};
use cbf_codegen::host::{CompiledModel, ModelFile, Situation};
use fastrand::Rng;

use crate::models::{BARRIER_MODELS, LANGUAGE, PAPER};

const PIECES: &str = "( ) [ ] , = ^ ** - + * / ; ..= <= >= in with . 0 1 -1 0.5 64 1e300 1e-300 1e38 1e-45 99999999999999999999 ^64 ^-3 ^0 ^(1/3) \
    /0 pi t h E sin( sqrt( ln( tan( exp( Matrix([ .powi(2) ² ⁻¹ − θ # // /* \n \r \u{feff} \u{a0} \0 [] [[ ]] gamma=1 poles=[1] \
    gains=[2,1], alpha=h, delay=1, precision=f32, margin=paper, margin=none, taylor_order=6, fallback=[0], weights=[1e-30], \
    limits=[], disturbance=[w\u{a0}in\u{a0}0..=0], parameters=[q,f=[z;2]], values=[q=1], constants=[k=k], lyapunov=x1, state_error=1e30, \
    backup=[0], backup=[1/x1], ensures=[0], ensures=[x1], assume=[x1], abs( max( min( norm( sign( atan2( mod( inv( det( diag( eye( sum( where( \
    zeros(9999) range(99) if else for and or { } < > == && @ : .. .T np. inf -inf [0] [1:] [0,0] [-1] [99] if\u{a0}t<1{0}else{1} \
    for\u{a0}i\u{a0}in\u{a0}0..64 rates=[p=1], rates=[o=o], parameter_error=[p=1], sphere=[x], ?";

/// The file that a seed gives.
pub fn mangled(seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let text = match rng.u8(..10) {
        5..=7 => piecewise_model(seed).written,
        8 => lasting_piecewise_model(seed, 2.0).written,
        9 => LANGUAGE[rng.usize(..LANGUAGE.len())].1.into(),
        0 => random_model(seed),
        2 => lasting_model(seed, 2.0),
        1 => BARRIER_MODELS[rng.usize(..BARRIER_MODELS.len())].1.into(),
        _ => PAPER[rng.usize(..PAPER.len())].1.into(),
    };
    let pieces: Vec<&str> = PIECES.split(' ').filter(|piece| !piece.is_empty()).collect();
    let class = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.".contains(byte);
    let mut words: Vec<Vec<u8>> = text.as_bytes().chunk_by(|a, b| class(a) && class(b)).map(Vec::from).collect();
    for _ in 0..1 + rng.usize(..3) * rng.usize(..3) {
        let operands: Vec<usize> = (0..words.len()).filter(|&index| words[index].first().is_some_and(class)).collect();
        let (at, operand, other) = (
            rng.usize(..words.len()),
            operands[rng.usize(..operands.len())],
            words[operands[rng.usize(..operands.len())]].clone(),
        );
        let (piece, repeats) = (pieces[rng.usize(..pieces.len())].as_bytes(), 1 << rng.usize(..12));
        match rng.u8(..10) {
            0 => words[at].clear(),
            1 => words[at] = vec![rng.u8(..)],
            2 => words.insert(at, piece.repeat(repeats)),
            3 => words.insert(at, piece.into()),
            4 => words[operand] = piece.into(),
            5 | 6 => words[operand] = other,
            // These keep the grammar, so that the later stages are reached.
            _ => {
                let openers = [
                    "(",
                    "sin(",
                    "exp(",
                    "sqrt(",
                    "1/(",
                    "tan(",
                    "ln(",
                    "atan(",
                    "abs(",
                    "sign(",
                    "max(0, ",
                    "min(t, ",
                    "norm(",
                    "asin(",
                    "atan2(1, ",
                    "hypot(t, ",
                    "[1, 2]@ones(2)*(",
                    "where(t < 1, 0, ",
                ];
                let (opener, joiner) = (openers[rng.usize(..openers.len())], ["+", "*", "-", "/", "^"][rng.usize(..5)]);
                let closer = [joiner.as_bytes(), &other, b")"].concat();
                let depth = if rng.u8(..8) == 0 { rng.usize(..60) } else { 1 };
                words[operand] =
                    [opener.as_bytes().repeat(depth), words[operand].clone(), closer.repeat(depth)].concat();
            }
        }
    }
    words.concat()
}

/// Compiles a file, then shows its mistakes, or emits and calls its filter. Tells whether it compiled.
///
/// # Panics
///
/// If a stage does, or the result is inconsistent.
pub fn exercise(file: &[u8]) -> bool {
    let compiled = match CompiledModel::from_file(ModelFile::from_bytes(file)) {
        Ok(compiled) => compiled,
        Err(error) => {
            assert!(error.to_string().starts_with("error"), "refused with no message");
            return false;
        }
    };
    let model = compiled.description();
    let again = CompiledModel::new(&model.source).expect("the standard form compiles");
    assert!(compiled.rust_module() == again.rust_module(), "the standard form gives other code");
    for value in [0.0, 0.3, 1e30] {
        let families = model.families.iter().map(|family| vec![value; family.fields.len()]).collect();
        let situation = Situation {
            estimate: vec![value; model.states.len()],
            scalars: vec![value; model.parameters.len()],
            families,
        };
        let answer = compiled.interpreter().filter(&situation, &vec![-value; model.inputs.len()]);
        assert!(
            answer.input.iter().zip(&model.admissible).all(|(input, [lo, hi])| lo <= input && input <= hi),
            "{answer:?} is out of range"
        );
    }
    true
}
