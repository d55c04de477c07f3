//! The intervals against the ITF1788 vectors of Marco Nehmeier and Oliver Heimlich, which hold the tightest results.

use cbf_core::Interval;

const KNOWN: &str =
    "add sub mul div sqr sqrt pown recip exp log sin cos tan atan tanh abs min max sign floor pow asin acos atan2";

fn number(text: &str) -> f64 {
    let text = text.trim().to_lowercase();
    if !text.contains("0x") {
        return text.parse().unwrap_or_else(|_| panic!("cannot read {text}"));
    }
    hexf_parse::parse_hexf64(&text, false).unwrap_or_else(|_| panic!("cannot read {text}"))
}

/// `None` is the empty set, which our intervals do not have.
fn interval(text: &str) -> Option<Interval<f64>> {
    match text.split_once(',') {
        Some((lo, hi)) => Some(Interval::new(number(lo), number(hi))),
        None => (text.trim() == "entire").then_some(Interval::ENTIRE),
    }
}

#[test]
#[ignore = "needs ITF1788_DIR, the folder that holds libieeep1788_elem.itl"]
fn results_contain_the_tightest_and_are_not_much_wider() {
    let folder = std::env::var("ITF1788_DIR").expect("ITF1788_DIR is set");
    let text = std::fs::read_to_string(format!("{folder}/libieeep1788_elem.itl")).expect("the vectors are there");
    let (mut checked, mut faults) = (0, Vec::new());
    for line in
        text.lines().map(str::trim).filter(|line| line.ends_with("];") && !line.contains("]_") && !line.contains("nai"))
    {
        let name = line.split(' ').next().unwrap_or_default();
        if !KNOWN.split(' ').any(|known| known == name) {
            continue;
        }
        let parts: Vec<&str> = line.split(['[', ']']).collect();
        let Some(sets) = parts.iter().skip(1).step_by(2).map(|part| interval(part)).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let (x, y, tightest) = (sets[0], sets[1], sets[sets.len() - 1]);
        // At a jump ours holds the values on both sides, and the standard's only the one that is defined there. So it is at ∞⁰.
        let is_at_jump = match name {
            "sign" => x.contains(0.0),
            "floor" => tightest.hi() >= x.lo(),
            "pow" => x.lo() <= 0.0 || (x.hi().is_infinite() && y.hi() == 0.0),
            _ => false,
        };
        let ours = match name {
            "abs" => x.abs(),
            "min" => x.min(y),
            "max" => x.max(y),
            "sign" => x.sign(),
            "floor" => x - x.wrap(),
            "pow" => x.even_power(y, 0.0),
            "asin" => x.asin(),
            "acos" => x.acos(),
            "atan2" => x.atan2(y),
            "add" => x + y,
            "sub" => x - y,
            "mul" => x * y,
            "div" => x / y,
            "recip" => Interval::point(1.0) / x,
            "sqr" => x.powi(2),
            "pown" => x.powi(parts[2].trim_matches([' ', '=']).parse().expect("an exponent")),
            "sqrt" => x.sqrt(),
            "exp" => x.exp(),
            "log" => x.ln(),
            "sin" => x.sin(),
            "cos" => x.cos(),
            "tan" => x.tan(),
            "atan" => x.atan(),
            _ => x.tanh(),
        };
        // The trigonometric functions' error is absolute, and next to a pole tan is unbounded.
        let floor = if ["sin", "cos", "tan"].contains(&name) { 1e-14 } else { 1e-280 };
        let near = |ours: f64, best: f64| {
            ours == best
                || (ours - best).abs() <= 2e-14 * best.abs() + floor
                || (best.abs() > 1e308 && ours.abs() > 1e308)
        };
        let close = (near(ours.lo(), tightest.lo()) && near(ours.hi(), tightest.hi()))
            || is_at_jump
            || (name == "floor" && x.lo() < x.hi())
            || (name == "tan" && tightest.magnitude() > 1e14);
        if !(ours.lo() <= tightest.lo() && tightest.hi() <= ours.hi() && close) {
            faults.push(format!("{line} gave {ours:?}"));
        }
        checked += 1;
    }
    println!("{checked} vectors checked");
    assert!(checked > 2000 && faults.is_empty(), "{checked} checked:\n{}", faults.join("\n"));
}
