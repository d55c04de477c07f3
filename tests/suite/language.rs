//! Reading models as people write them, and refusing those that pass a limit.

use cbf_codegen::host::ModelFile;
use cbf_tests::fuzz::{exercise, mangled};
use cbf_tests::judge::compiled;

use crate::{assert_refused, cart};

const CLEAN: &str = "state = [x, θ],\ninput = [u in -1..=1],\nf = [-0.5*x - θ, x^3],\ng = [[0], [θ]],\nh = 1 - x - θ^2,\ngamma = 3,\nperiod = 0.02,\n";

fn decode(file: &[u8]) -> String {
    ModelFile::from_bytes(file).text
}

fn code(file: &[u8]) -> String {
    compiled(&decode(file)).rust_module()
}

#[test]
fn a_file_as_people_save_it_gives_the_same_code() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(",\n", " # why\n// and\n"),
        CLEAN.replace(",\n", "\n").replace("x - θ, ", "x - θ\n"),
        CLEAN.replace('-', "−").replace(' ', "\u{a0}"),
        CLEAN.replace("0.5", ".5").replace("0.02", "2.0e-2").replace('^', "**"),
        CLEAN.replace("^3", "³").replace("^2", "²").replace('*', "·"),
        CLEAN.replace("1 - x", "1\n  - x").replace("[θ]]", "[θ,],]"),
    ];
    let bytes = [
        utf16(&texts[0], u16::to_le_bytes),
        utf16(&texts[0], u16::to_be_bytes),
        [b"# caf\xe9 \xb5m\n/*", &[0; 200][..], b"\xff\xfe\xe2*/", CLEAN.as_bytes()].concat(),
    ];
    for file in texts.map(String::into_bytes).into_iter().chain(bytes) {
        assert!(code(&file) == code(CLEAN.as_bytes()), "{}", decode(&file));
    }
}

#[test]
fn expressions_have_the_precedence_of_mathematics() {
    let cases = [
        ("-3^2", -9.0),
        ("2*3^2", 18.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("8/4/2", 1.0),
        ("8 - 4 - 2", 2.0),
        ("-2**2", -4.0),
        ("3.powi(2)", 9.0),
        ("4.0.sqrt()", 2.0),
        ("4^(3/2)", 8.0),
        ("8^(1/3)", 2.0),
        ("1_000*1e-3", 1.0),
        ("Rational(1, 4)", 0.25),
        ("log(E)", 1.0),
        ("sec(0) + cot(pi/4)", 2.0),
        ("2^pi", std::f64::consts::PI.exp2()),
    ];
    for (text, value) in cases {
        let start = compiled(&cart(&format!("h = p, gamma = 1, start = [{text}, 0]")))
            .description()
            .scenario
            .start
            .clone()
            .unwrap();
        assert!((start[0] - value).abs() < 1e-12, "{text} is {}", start[0]);
    }
}

#[test]
fn sympys_output_is_read() {
    let pasted = CLEAN
        .replace("[-0.5*x - θ, x^3]", "Matrix([[-x(t)/2 - θ(t)], [x(t)**3]])")
        .replace("[[0], [θ]]", "Matrix([[0], [1.00000000000000*θ]])");
    assert_eq!(compiled(&pasted).shown_barriers(), compiled(CLEAN).shown_barriers());
}

#[test]
fn what_is_ambiguous_is_named() {
    assert_refused(&CLEAN.replace("0.5*x", "2x"), "write `2*x`");
    assert_refused(&CLEAN.replace("0.5*x", "2 x"), "for a product write `*`");
    assert_refused(&CLEAN.replace("x^3", "xθ"), "write `x*θ`");
    assert_refused(&CLEAN.replace("x^3", "x(1 + θ)"), "write `x*(..)`");
    assert_refused(&CLEAN.replace(", x^3", "\n-x^3"), "could start a new entry");
    assert_refused(&decode(&[b"h = \xb5", CLEAN.as_bytes()].concat()), "save the file as UTF-8");
    for (point, comma) in
        [("0.02", "0,02"), ("0.02", "1,5"), ("0.5", "0,5"), ("-1..=1", "-1,5..=1"), ("-1..=1", "-1..=1,5")]
    {
        assert_refused(&CLEAN.replace(point, comma), "decimal comma");
    }
}

#[test]
fn each_limit_refuses_and_says_so() {
    let barrier = |h: String| cart(&format!("gamma = 1, h = {h}"));
    assert_refused(&barrier("(".repeat(5000) + "p" + &")".repeat(5000)), "nested deeper");
    assert_refused(&barrier("-".repeat(5000) + "p"), "nested deeper");
    assert_refused(&barrier("p^".repeat(5000) + "p"), "nested deeper");
    assert_refused(&barrier("p".to_owned() + &".sin()".repeat(5000)), "method calls in a row");
    assert_refused(&barrier("p + ".repeat(40_000) + "p"), "terms and operators");
    assert_refused(&barrier("p^1000000".into()), "exponent is above");
    assert_refused(&barrier("((p + 1)^60)^60".into()), "degree");
    assert_refused(&barrier("p + 1e999999999999".into()), "digits");
    assert_refused(&barrier("p + (0.3^4000)^4000".into()), "bits");
    let chain: String = (0..3000).map(|index| format!("c{index} = sin(c{}), ", index + 1)).collect();
    assert_refused(&barrier(format!("c0, constants = [{chain} c3000 = p]")), "nested deeper");
    let rates: Vec<String> = (1..24).map(|index| format!("x{index}*sin(x0 + x{index})")).collect();
    let names: Vec<String> = (0..24).map(|index| format!("x{index}")).collect();
    assert_refused(
        &format!(
            "state = [{}], input = [u in -1..=1], dynamics = [{}, u], h = x0, gamma = 1, period = 1",
            names.join(", "),
            rates.join(", ")
        ),
        "limit of",
    );
}

#[test]
fn mangled_files_never_panic() {
    let compiled = (0..1500).filter(|&seed| exercise(&mangled(seed))).count();
    assert!((50..1000).contains(&compiled), "{compiled} compiled");
}

/// The fuzzer's slowest find: sines nested dozens deep, whose derivatives grow fast.
#[test]
fn deeply_nested_functions_come_to_an_end() {
    let nested = |depth: usize| cart(&format!("h = 0.1 - {}p{}, gamma = 1", "sin(".repeat(depth), ")".repeat(depth)));
    assert!(exercise(nested(8).as_bytes()));
    assert_refused(&nested(50), "limit of");
}

#[test]
fn every_model_in_the_manual_compiles() {
    let pages = std::fs::read_dir("../docs").unwrap().map(|entry| entry.unwrap().path()).chain(["../README.md".into()]);
    let text: String = pages.filter_map(|page| std::fs::read_to_string(page).ok()).collect();
    let models: Vec<&str> = text.split("```cbf\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(models.len() >= 3);
    for model in models {
        let name = model.lines().next().unwrap_or_default().trim_start_matches("# ");
        let is_completed = text.contains(&format!("$ cbf synthesize {name} --stopped"));
        if !is_completed && ["gamma", "poles", "gains", "horizon"].iter().any(|key| model.contains(key)) {
            assert!(!compiled(model).description().barriers.is_empty());
        } else {
            assert!(cbf_synthesis::Synthesizer::new(model).is_ok(), "{model}");
        }
    }
}
