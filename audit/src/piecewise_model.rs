//! Random models with kinks, jumps, unions, parameters that move, limits that vary, and vectors.
//!
//! The judge reads only numbers. So `«a|b»` stands for a in the product's text, and for b in the judge's.
//! Kinks lie where a state is 0 or ±0.5, which is where the judge likes to start.

use fastrand::Rng;

use crate::strong_model::{between, pick};

/// One model, as the product reads it and as the judge does.
#[derive(Clone, Debug)]
pub struct Twins {
    /// With vectors, `if` and `t`.
    pub written: String,
    /// In plain numbers.
    pub judged: String,
}

impl Twins {
    /// From a text in which `«a|b»` is a in the first and b in the second.
    pub fn new(text: &str) -> Self {
        let [written, judged] = [0, 1].map(|side| {
            let parts = text.split(['«', '»']).enumerate();
            parts
                .map(|(index, part)| if index % 2 == 0 { part } else { part.split('|').nth(side).expect("two sides") })
                .collect()
        });
        Self { written, judged }
    }
}

/// How rough a formula may be.
#[derive(Clone, Copy, PartialEq)]
enum Roughness {
    /// A jump now and then, and no kink that is a term by itself, which the product would take apart.
    Barrier,
    Any,
}

fn term(rng: &mut Rng, names: &[String], roughness: Roughness) -> String {
    let (a, b) = (pick(rng, names), pick(rng, names));
    // It is 0 on a whole band.
    let band = format!("({a} - clip({a}, -0.5, 0.5))");
    let continuous = [
        format!("{band}^2*sign({band})"),
        format!("(«where({a} > 0, 1, 0)*cos({a}) + where({a} <= 0, 1, 0)|above({a}, cos({a}), 1)»)"),
        format!(
            "(«where({band} > 0, {band}*{b}, 0) + where({band} < 0, {band}^2, 0)|above({band}, {band}*{b}, {band}^2)»)"
        ),
        format!("{a}*abs({a})"),
        format!("max({a}, 0)^2"),
        format!("{b}*abs({a} - 0.5)"),
        format!("{a}^2*sign({a})"),
        format!("{b}*«norm([{a}, {b}])|hypot({a}, {b})»"),
        format!("{a}*«sqrt({a}^2 + 4*{b}^2)|hypot({a}, 2*{b})»"),
        format!("hypot({a}, {b} - 0.5)"),
        format!("«abs({a})^p|rest(abs({a}), p)»"),
        format!("«max({a}, 0)^1.5|rest(max({a}, 0), 1.5)»"),
        format!("tanh(«np.clip|clip»(2*{a}, -1, 1))"),
        format!("sin(«min([{a}, {b}, 0.5])|min({a}, {b}, 0.5)»)"),
        format!("«(if {a} > 0.5 {{ {a} - 0.25 }} else {{ {a}^2 }})|above({a} - 0.5, {a} - 0.25, {a}^2)»"),
        format!(
            "«where(abs({a}) < 0.5, 2*{a} - 2*{a}*abs({a}), 0.5*sign({a}))|above(0.5 - abs({a}), 2*{a} - 2*{a}*abs({a}), 0.5*sign({a}))»"
        ),
        format!("(mod(2*{a} + 1, 2) - 1)^2"),
        format!("cos(atan2({a}, {b} - 1.5))"),
        format!("asin({a}/1.6)*acos({b}/2)"),
        format!("«sum(k*{a}^k for k in 1..=2)|({a} + 2*{a}^2)»"),
        format!("«dot([{a}, 1], solve([[2, {b}], [{b}, 3]], [1, {a}]))|({a}*(3 - {b}*{a}) + 2*{a} - {b})/(6 - {b}^2)»"),
        format!("«cross([{a}, {b}, 1], [{b}, 2, {a}])[0]|({b}*{a} - 2)»"),
    ];
    let others = [
        format!("sign({a})"),
        format!("{b}*sign({a} + 0.5)"),
        format!("«({b} if {a} < 0 and {b} > -0.5 else 0.3)|above(-{a}, above({b} + 0.5, {b}, 0.3), 0.3)»"),
        format!("«(if {a} > 0.5 {{ ln({a}) }} else {{ {b} }})|above({a} - 0.5, ln({a}), {b})»"),
        format!("mod({a}, 0.5)"),
        format!("0.3*atan2({a}, {b} - 1.5)"),
        format!("sign({band})^2"),
        format!("sign(max({a}, 0))^2"),
        format!("«where({band} > 0 or {band} < 0, 1, 0)|sign({band})^2»"),
        format!("(«where({band} >= 0, 1, 0) + where({band} <= 0, 1, 0)|2 - sign({band})^2»)"),
        format!("0.2*(atan2({a}, {b} - 1.5) - atan2(-{a}, {b} - 1.5))"),
        format!("abs({a})"),
        format!("max({a}, {b})"),
        format!("clip(2*{a}, -1, 1)"),
        format!("«sqrt(abs({a}))|rest(abs({a}), 0.5)»"),
        format!("«{a}/norm([{a}, {b} - 0.5])|{a}/(hypot({a}, {b} - 0.5) + 1e-200)»"),
    ];
    let shape = match roughness {
        Roughness::Barrier if rng.u8(..4) == 0 => pick(rng, &others[..11]),
        Roughness::Any if rng.bool() => pick(rng, &others),
        _ => pick(rng, &continuous),
    };
    format!(" {} {}*{shape}", if rng.bool() { "+" } else { "-" }, between(rng, 0.05, 0.6))
}

fn terms(rng: &mut Rng, names: &[String], most: usize, roughness: Roughness) -> String {
    (0..rng.usize(..=most)).map(|_| term(rng, names, roughness)).collect()
}

/// One entry of `h`, in the states of one relative degree and those above it.
fn barrier(rng: &mut Rng, [own, above]: [&[String]; 2], centre: &str) -> String {
    let (a, b, size) = (pick(rng, own), pick(rng, above), between(rng, 0.2, 0.9));
    let (x, rest) = (format!("({a} - {centre})"), terms(rng, above, 1, Roughness::Barrier));
    let shapes = [
        format!("{size} - {x}{rest}"),
        format!("{size} - {x}^2{rest}"),
        format!("«{size} - abs({x})|min({size} - {x}, {size} + {x})»"),
        format!("min({size} - {x}{rest}, 0.9 + {b})"),
        format!("max({x} - 0.3, -0.3 - {x}{rest})"),
        format!("«max(abs({x}), abs({b})) - 0.3|max({x} - 0.3, -{x} - 0.3, {b} - 0.3, -{b} - 0.3)»"),
        format!("min(max({x} - 0.2, 0.1 - {b}^2), 0.95 - {a})"),
        format!("«abs({x})^p + abs({b})^p|rest(abs({x}), p) + rest(abs({b}), p)» - 0.1"),
        format!("{size} - hypot({x}, {b} - 0.5)"),
    ];
    let pole = between(rng, 0.5, 6.0);
    let response = if rng.u8(..6) == 0 { format!("alpha = {pole}*(h + h*abs(h))") } else { format!("gamma = {pole}") };
    format!("{} with {response}", pick(rng, &shapes))
}

fn bound(rng: &mut Rng, count: usize, most: f64) -> String {
    let widths: Vec<f64> = (0..count).map(|_| between(rng, 0.02 * most, most)).collect();
    if rng.bool() { widths[0].to_string() } else { format!("{widths:?}") }
}

/// The keys of the parameters. It also gives what a barrier may be centred on, and what the dynamics may feel.
fn parameters(rng: &mut Rng, is_first_order: bool) -> (Vec<String>, Vec<String>, Vec<String>) {
    let (mut declared, mut rates, mut errors) = (vec!["p in 2..=3".to_owned()], Vec::new(), Vec::new());
    let (mut centres, mut felt) = (vec!["0".to_owned()], Vec::new());
    // A disturbance may not reach a barrier before an input does.
    let (gust, push) = if is_first_order { (" + w", "3*w") } else { ("", "0.4") };
    if rng.bool() {
        declared.push("o in -0.5..=0.5, ov in -1..=1".into());
        let motions = [
            format!("o = ov{gust}"),
            format!("o = 2*ov, ov = {push} - 3*o"),
            format!("o = ov*abs(ov), ov = {push}"),
            "o = 0".into(),
        ];
        rates.push(pick(rng, &motions));
        errors.extend(
            rng.bool().then(|| format!("o = {}, ov = {}", between(rng, 0.002, 0.05), between(rng, 0.002, 0.1))),
        );
        centres.extend(["o".into(), "o".into()]);
        felt.push("o".into());
    }
    let has_clock = rng.u8(..4) == 0;
    if rng.u8(..3) == 0 {
        declared.push("rocks = [c in -0.7..=0.7, cv in -1..=1; 3]".into());
        rates.push(pick(rng, &[format!("c = cv{gust}"), format!("c = cv, cv = {push} - c")]));
        errors.extend(rng.bool().then(|| format!("c = {}", between(rng, 0.002, 0.05))));
        centres.extend(["c".into(), "c".into()]);
    }
    let clock = if has_clock { ["«|, t in 0..=10»", "«|t = 1, »"] } else { [""; 2] };
    if has_clock {
        centres.push("0.3*sin(3*t)".into());
        felt.push("cos(2*t)".into());
    }
    let keys = vec![
        format!("parameters = [{}{}]", declared.join(", "), clock[0]),
        format!("rates = [{}{}]", clock[1], rates.join(", ")),
        format!("parameter_error = [{}]", errors.join(", ")),
    ];
    (keys, centres, felt)
}

/// A model with 1–4 states, 1–2 inputs and relative degrees 1–3.
pub fn piecewise_model(seed: u64) -> Twins {
    let rng = &mut Rng::with_seed(seed);
    let (states, inputs) = (rng.usize(1..=4), rng.usize(1..=2));
    let depth = [1, 1, 2, 2, 2, 3][rng.usize(..6)].min(states);
    let on = |wanted: &dyn Fn(usize) -> bool| -> Vec<String> {
        (0..states).filter(|index| wanted(1 + index % depth)).map(|index| format!("x{index}")).collect()
    };
    let (mut keys, centres, felt) = parameters(rng, depth == 1);
    let (is_free, strength) = (rng.u8(..6) == 0, between(rng, 2.0, 15.0));
    let input = |index: usize| if is_free && index == 0 { "u0".into() } else { format!("u{index} in -1..=1") };
    let [plain, aliases] = ["x{} in -1..=1", "x{} = x[{}]"]
        .map(|entry| (0..states).map(|index| entry.replace("{}", &index.to_string())).collect::<Vec<_>>().join(", "));
    keys.extend([
        format!("state = [«x[{states}] in -1..=1|{plain}»], constants = [«{aliases}|»]"),
        format!("input = [{}]", (0..inputs).map(input).collect::<Vec<String>>().join(", ")),
        "disturbance = [w in -0.1..=0.2]".into(),
    ]);
    let mut rate = |index: usize| {
        let level = 1 + index % depth;
        let mut drift =
            terms(rng, &on(&|other| other >= level), 2, if level == 1 { Roughness::Any } else { Roughness::Barrier });
        drift += &felt.iter().map(|own| format!(" + 0.3*{own}")).collect::<String>();
        if level > 1 {
            return format!("x{}{drift}", index - 1);
        }
        let (gain, gust) =
            (terms(rng, &on(&|_| true), 1, Roughness::Any), ["", " + w", " + 0.2*sign(w + x0)"][rng.usize(..3)]);
        format!("{strength}*(2{gain})*u{}{drift}{gust}", index / depth % inputs)
    };
    keys.push(format!("dynamics = [{}]", (0..states).map(&mut rate).collect::<Vec<_>>().join(", ")));
    let barriers = (0..rng.usize(1..=2)).map(|_| {
        let (degree, centre) = (rng.usize(1..=depth), pick(rng, &centres));
        barrier(rng, [&on(&|level| level == degree), &on(&|level| level >= degree)], &centre)
    });
    keys.push(format!("h = [{}]", barriers.collect::<Vec<_>>().join(", ")));
    let (period, last) = (between(rng, 0.002, 0.1), inputs - 1);
    let limits = [
        "u0 <= 0.6 - 0.5*x0".to_owned(),
        format!("«abs(u0) <= 1.1 - x{0}^2|u0 in x{0}^2 - 1.1..=1.1 - x{0}^2»", states - 1),
        format!("u{last} - (p - 2.5) in -0.3..=0.3, u0 + u{last} <= 1.5"),
        format!("(1.5 + x0)*u0 + 0.5*u{last} >= -max(0.2, {})", felt.first().map_or("x0", String::as_str)),
        "u0 in 2*x0 - 0.4..=2*x0 + 0.4".into(),
    ];
    let options = [
        (70, format!("state_error = {}", bound(rng, states, 0.08))),
        (50, format!("input_error = {}", bound(rng, inputs, 0.08))),
        (if is_free { 0 } else { 25 }, format!("delay = {}", between(rng, 0.05 * period, 1.5 * period))),
        (if is_free { 0 } else { 20 }, "margin = paper".into()),
        (40, "precision = f32".into()),
        (30, format!("limits = [{}]", pick(rng, &limits))),
        (15, format!("backup = [{}]", vec!["clip(-3*x0, -1, 0.5) - 0.2*sign(x0)"; inputs].join(", "))),
        (100, format!("period = {period}")),
    ];
    keys.extend(options.into_iter().filter(|(percent, _)| rng.u8(..100) < *percent).map(|(_, option)| option));
    Twins::new(&keys.iter().map(|key| format!("{key},\n")).collect::<String>())
}

/// A model that may be safe for all time, if inputs of ±`strength` are strong enough.
pub fn lasting_piecewise_model(seed: u64, strength: f64) -> Twins {
    let rng = &mut Rng::with_seed(seed);
    let (gamma, gain, push) = (between(rng, 2.0, 30.0), between(rng, 1.0, 8.0) * strength, between(rng, 0.1, 1.0));
    let range = format!("in -{strength}..={strength}");
    let (plane, names) = (
        format!("state = [x in -1.2..=1.2, y in -1.2..=1.2], input = [a {range}, b {range}]"),
        ["x".to_owned(), "y".to_owned()],
    );
    let [first, second] =
        [(); 2].map(|()| term(rng, &names, Roughness::Any).replace("p|", "2.5|").replace(", p)", ", 2.5)"));
    let friction = pick(rng, &["sign(v)", "v*abs(v)", "clip(3*v, -1, 1)", "max(v, 0)^2"]);
    let (cart, pole) = (format!("state = [p in -2..=1.2, v in -1..=1], input = [u {range}]"), between(rng, 0.5, 2.0));
    let (drag, limit) = (between(rng, 0.01, 0.2), ["", ", 1 - v"][rng.usize(..2)]);
    let kinds = [
        // With no limit on its speed, each of the first two can take a run-up from beyond its ranges.
        (
            2,
            1,
            format!("{cart}, dynamics = [v, u - {drag}*{friction}], h = [1 - p with poles = [{pole}, {gamma}]{limit}]"),
            format!("-{strength}"),
        ),
        (
            2,
            1,
            format!(
                "{cart}, dynamics = [v, u + {drag}*sign(v - clip(v, -0.5, 0.5))^2], h = [1 - p with poles = [{pole}, {gamma}]{limit}]"
            ),
            format!("-{strength}"),
        ),
        (
            2,
            2,
            format!(
                "{plane}, dynamics = [a{first}, b{second}], h = «1 - max(abs([x, y]))|min(1 - x, 1 + x, 1 - y, 1 + y)»"
            ),
            format!("-{gain}*x, -{gain}*y"),
        ),
        (
            2,
            2,
            format!("{plane}, dynamics = [a + {push}, b{second}], h = 1 - hypot(x, y)"),
            format!("-{strength}*sign(x), -{gain}*y"),
        ),
        (
            2,
            2,
            format!(
                "{plane}, dynamics = [a + {push}*y, b - {push}], h = [max(x - 0.3, -0.3 - x, y - 0.3, -0.3 - y), 1.2 - x^2 - y^2]"
            ),
            format!("{gain}*x*(0.7 - x^2 - y^2), {gain}*y*(0.7 - x^2 - y^2)"),
        ),
        (
            2,
            1,
            format!(
                "state = [p in -1.2..=1.2, v in -1..=1], input = [u {range}], dynamics = [v, u - {push}*{friction}], h = [1 - p with poles = [0.5, {gamma}], 1 + p with poles = [0.5, {gamma}]]"
            ),
            format!("-{gain}*(v + 0.5*p)"),
        ),
        (
            1,
            1,
            format!(
                "state = [x in -1.2..=1.2], input = [u {range}], parameters = [wall in 0..=1, speed in -{push}..={push}], disturbance = [w in -0.2..=0.1], rates = [wall = speed + w], parameter_error = [wall = 0.02], {}dynamics = [u], h = wall - x",
                if rng.bool() { "assume = [wall], " } else { "" }
            ),
            format!("-{strength}"),
        ),
        (
            1,
            1,
            format!(
                "state = [x in -1.2..=1.2], input = [u {range}], «|parameters = [t in 0..=10], rates = [t = 1], »dynamics = [u + {push}*cos(t)], h = [1 + 0.2*sin(3*t) - x, 1 + x]"
            ),
            format!("-{gain}*x"),
        ),
        (
            1,
            1,
            format!(
                "state = [x in -1.2..=1.2], input = [u in -20..=20], limits = [u >= -{strength}*(1.5 - x^2), u <= {strength}], dynamics = [u + {push}], h = [1 - x, 1 + x]"
            ),
            format!("-0.45*{strength}*clip(2*x, -1, 1)"),
        ),
        (
            2,
            1,
            format!(
                "state = [c in -1..=1, s in -1..=1], input = [u {range}], sphere = [[c, s]], dynamics = [-s*(u + {push}), c*(u + {push})], h = c - 0.5, ensures = [0.9 - s]"
            ),
            format!("-{gain}*s"),
        ),
    ];
    let (states, inputs, text, backup) = kinds[rng.usize(..kinds.len())].clone();
    let period = between(rng, 0.005, 0.05);
    let options = [
        (70, format!("backup = [{backup}]")),
        (70, format!("state_error = {}", bound(rng, states, 0.04))),
        (50, format!("input_error = {}", bound(rng, inputs, 0.03))),
        (30, format!("delay = {}", between(rng, 0.1 * period, period))),
        (25, "precision = f32".into()),
        (100, format!("gamma = {gamma}, period = {period}")),
    ];
    let options =
        options.into_iter().filter(|(percent, _)| rng.u8(..100) < *percent).map(|(_, option)| format!("{option},\n"));
    Twins::new(&format!("{text},\n{}", options.collect::<String>()))
}
