//! Random models, as text.
//!
//! Each state has a level. Inputs drive level 1, and each further level is driven by the one
//! before, so a barrier on level r and above has relative degree r. Formulas are written in
//! variables of size about 1, which constants tie to the real ones with their scales and offsets.

use fastrand::Rng;

use crate::uniform;

struct Author {
    rng: Rng,
    polynomial: bool,
    scaled: bool,
    keys: Vec<String>,
    constants: Vec<String>,
}

/// A model with 1–6 states, 1–3 inputs and relative degrees 1–3. They use `dynamics`, and no `fallback`.
pub fn random_model(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut author =
        Author { polynomial: rng.bool(), scaled: rng.bool(), rng, keys: Vec::new(), constants: Vec::new() };
    author.write();
    author.keys.iter().map(|key| format!("{key},\n")).collect()
}

fn short(value: f64) -> f64 {
    format!("{value:.2e}").parse().expect("a number")
}

impl Author {
    fn one_in(&mut self, count: u8) -> bool {
        self.rng.u8(..count) == 0
    }

    fn between(&mut self, lo: f64, hi: f64) -> f64 {
        short(uniform(&mut self.rng, [lo.ln(), hi.ln()]).exp())
    }

    fn scale(&mut self) -> f64 {
        if self.scaled { self.between(1e-6, 1e6) } else { 1.0 }
    }

    fn signed(&mut self, lo: f64, hi: f64) -> String {
        format!("({}{})", if self.rng.bool() { "-" } else { "" }, self.between(lo, hi))
    }

    fn pick(&mut self, names: &[String]) -> String {
        names[self.rng.usize(..names.len())].clone()
    }

    fn list(&mut self, key: &str, entries: &[String]) {
        self.keys.push(format!("{key} = [{}]", entries.join(", ")));
    }

    fn term(&mut self, names: &[String]) -> String {
        let (a, b) = (self.pick(names), self.pick(names));
        let shapes = [
            a.clone(),
            format!("{a}*{b}"),
            format!("{a}^2"),
            format!("({a} - 0.3)^2*{b}"),
            format!("{a}^3"),
            format!("sin(2*{a} + 1000)"),
            format!("cos({a} + {b})*{b}"),
            format!("tan({a}/1.1)"),
            format!("atan(3*{a})"),
            format!("exp(-{a}^2)"),
            format!("exp({a})"),
            format!("ln(1.1 + {a})"),
            format!("sqrt({a}^2 + {b}^2 + 0.01)"),
            format!("tanh(4*{a})"),
            format!("{b}/(1.2 + {a})"),
            format!("(1.5 + {a})^(2/3)"),
        ];
        let shape = self.pick(&shapes[..if self.polynomial { 5 } else { shapes.len() }]);
        format!("{}*{shape}", self.signed(0.05, 0.7))
    }

    fn terms(&mut self, names: &[String], most: usize) -> String {
        (0..self.rng.usize(..=most)).map(|_| format!(" + {}", self.term(names))).collect()
    }

    /// Declares `{prefix}{index}` with a range, and `{unit}{index}` as its version from −1 to 1. Returns the scales.
    fn variables(&mut self, key: &str, [prefix, unit]: [&str; 2], count: usize) -> (Vec<String>, Vec<f64>) {
        let scales: Vec<f64> = (0..count).map(|_| self.scale()).collect();
        let mut entries = Vec::new();
        for (index, scale) in scales.iter().enumerate() {
            let offset = if self.one_in(4) { self.between(0.1, if key == "state" { 300.0 } else { 2.0 }) } else { 0.0 };
            entries.push(format!("{prefix}{index} in ({offset} - 1)*{scale:e}..=({offset} + 1)*{scale:e}"));
            self.constants.push(format!("{unit}{index} = {prefix}{index}/{scale:e} - {offset}"));
        }
        if count > 0 {
            self.list(key, &entries);
        }
        ((0..count).map(|index| format!("{unit}{index}")).collect(), scales)
    }

    fn error(&mut self, key: &str, scales: &[f64]) {
        let size = self.between(1e-3, 0.2);
        match self.rng.u8(..4) {
            0 => {}
            1 => self.keys.push(format!("{key} = {size}*{:e}", scales.iter().copied().fold(f64::MAX, f64::min))),
            _ => {
                let widths: Vec<String> = scales
                    .iter()
                    .map(|scale| format!("{}*{scale:e}", if self.one_in(5) { 0.0 } else { size }))
                    .collect();
                self.list(key, &widths);
            }
        }
    }

    fn response(&mut self, degree: usize, pace: f64) -> String {
        let poles: Vec<f64> = (0..degree).map(|_| short(pace * self.between(0.5, 6.0))).collect();
        let listed = |values: Vec<String>| values.join(", ");
        match (self.rng.u8(..4), &poles[..]) {
            (0, _) => format!("poles = [{}]", listed(poles.iter().map(|pole| format!("{pole:e}")).collect())),
            (1, [a, b]) => format!("gains = [1.1*({a:e} + {b:e}), {a:e}*{b:e}]"),
            (2, _) if !self.scaled => {
                format!("alpha = {:e}*{}", poles[0], if self.polynomial { "(h + h^3)" } else { "2*tanh(h)" })
            }
            _ => format!("gamma = {:e}", poles[0]),
        }
    }

    fn write(&mut self) {
        let (states, inputs) = (self.rng.usize(1..=6), self.rng.usize(1..=3));
        let depth = self.rng.usize(1..=states.min(3));
        let levels: Vec<usize> = (0..states).map(|index| 1 + index % depth).collect();
        let pace = if self.scaled { self.between(1e-2, 1e2) } else { 1.0 };
        let (z, state_scales) = self.variables("state", ["x", "z"], states);
        let (v, input_scales) = self.variables("input", ["u", "v"], inputs);
        let gusts = if self.one_in(3) { self.rng.usize(1..=2) } else { 0 };
        let (d, _) = self.variables("disturbance", ["w", "d"], gusts);
        let on = |wanted: &dyn Fn(usize) -> bool| -> Vec<String> {
            z.iter().zip(&levels).filter(|(_, level)| wanted(**level)).map(|(name, _)| name.clone()).collect()
        };
        let (has_parameter, has_family) = (self.one_in(3), self.one_in(5));
        let parameters = [(has_parameter, "m in 0.5..=2"), (has_family, "rocks = [c in -1..=1, r in 0.05..=0.3; 3]")];
        self.list(
            "parameters",
            &parameters.iter().filter(|entry| entry.0).map(|entry| entry.1.into()).collect::<Vec<_>>(),
        );

        let mut rates = Vec::new();
        for (&level, scale) in levels.iter().zip(&state_scales) {
            let mut rate = String::from("0") + &self.terms(&on(&|other| other + 1 >= level), 2);
            let drivers = if level == 1 { v.clone() } else { on(&|other| other + 1 == level) };
            for driver in [self.pick(&drivers), self.pick(&drivers)].iter().take(self.rng.usize(1..=2)) {
                let gain = self.signed(if level == 1 { 2.0 } else { 0.5 }, if level == 1 { 20.0 } else { 2.0 })
                    + &self.terms(&on(&|other| other >= level), 1);
                rate += &format!(" + ({gain})*{driver}{}", if has_parameter && level == 1 { "/m" } else { "" });
            }
            if level == 1 && !d.is_empty() {
                let gust = self.pick(&d);
                rate += &format!(" + 0.3*{gust}{}", self.terms(&[gust.clone(), z[0].clone()], 1));
            }
            rates.push(format!("{scale:e}*{pace:e}*({rate})"));
        }
        self.list("dynamics", &rates);

        let mut barriers = Vec::new();
        for index in 0..self.rng.usize(1..=3) {
            let degree = self.rng.usize(1..=depth);
            let own = self.pick(&on(&|level| level == degree));
            let core = match self.rng.bool() {
                _ if has_family && index == 0 => format!("({own} - c)^2 - r^2"),
                true => format!("{} - {own}^2", self.between(0.3, 1.0)),
                false => format!(
                    "{} + {}*{own}",
                    if has_parameter { "m/3".into() } else { self.between(0.3, 1.0).to_string() },
                    self.signed(0.8, 1.5)
                ),
            };
            let (scale, rest) = (self.scale(), self.terms(&on(&|level| level >= degree), 1));
            barriers.push(format!("{scale:e}*({core}{rest}) with {}", self.response(degree, pace)));
        }
        self.list("h", &barriers);

        let period = short(self.between(1e-3, 0.2) / pace);
        self.keys.push(format!("period = {period:e}"));
        self.error("state_error", &state_scales);
        self.error("input_error", &input_scales);
        let weights: Vec<String> =
            input_scales.iter().map(|scale| format!("{}/{scale:e}^2", self.between(0.1, 10.0))).collect();
        let options = [
            (4, format!("delay = {:e}", short(period * self.between(0.05, 1.5)))),
            (2, "precision = f32".into()),
            (3, "margin = paper".into()),
            (4, format!("taylor_order = {}", self.rng.usize(1..=3))),
            (2, format!("weights = [{}]", weights.join(", "))),
            (4, format!("limits = [{} + 0.7*{} in -0.8..=0.9]", v[0], v[inputs - 1])),
            (6, format!("lyapunov = {0}^2,\nlyapunov_rate = {pace:e},\nlyapunov_weight = 3", z[0])),
        ];
        for (rarity, option) in options {
            if self.one_in(rarity) {
                self.keys.push(option);
            }
        }
        self.list("constants", &self.constants.clone());
    }
}
