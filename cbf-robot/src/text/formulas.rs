//! Numbers, vectors and matrices in the model language.

use nalgebra::{Matrix3, SMatrix, Vector3};

use crate::robot::Joint;

/// A length or an entry of a rotation, to nine decimal places. So a right angle that was rounded in the file is exact again.
pub fn length(value: f64) -> String {
    format!("{}", (value * 1e9).round() / 1e9 + 0.0)
}

/// A number to so many digits.
pub fn figure(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    format!("{}", rounded + 0.0)
}

pub fn list(entries: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", entries.into_iter().collect::<Vec<_>>().join(", "))
}

pub fn vector(values: &Vector3<f64>) -> String {
    list(values.iter().copied().map(length))
}

/// Σ factor·name, where a constant has an empty name.
pub fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a str)>) -> String {
    let mut text = String::new();
    for (factor, name) in terms {
        let size = length(factor.abs());
        let term = match (size.as_str(), name) {
            ("0", _) => continue,
            (_, "") => size,
            ("1", _) => name.into(),
            _ => format!("{size}*{name}"),
        };
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(factor < 0.0)];
        text += &term;
    }
    if text.is_empty() { "0".into() } else { text }
}

/// A matrix that is a sum of constant ones, each times a named number.
pub fn matrix<const N: usize>(parts: &[(SMatrix<f64, N, N>, String)]) -> String {
    let entry =
        |row: usize, column: usize| combination(parts.iter().map(|(part, name)| (part[(row, column)], name.as_str())));
    list((0..N).map(|row| list((0..N).map(|column| entry(row, column)))))
}

impl Joint {
    /// Its position, from the model's states.
    pub fn position(&self) -> String {
        combination([(self.factor, &*format!("q{}", self.coordinate + 1)), (self.offset, "")])
    }

    /// The body's orientation in its parent's frame, by Rodrigues' formula.
    pub fn rotation(&self) -> Vec<(Matrix3<f64>, String)> {
        let (fixed, along) =
            (self.origin.rotation.to_rotation_matrix().into_inner(), self.axis.as_ref() * self.axis.transpose());
        if self.slides {
            return vec![(fixed, String::new())];
        }
        vec![
            (fixed * along, String::new()),
            (fixed * (Matrix3::identity() - along), format!("cos({})", self.position())),
            (fixed * self.axis.cross_matrix(), format!("sin({})", self.position())),
        ]
    }

    /// The body's origin in its parent's frame.
    pub fn translation(&self) -> Vec<(Vector3<f64>, String)> {
        let (fixed, along) = (self.origin.translation.vector, self.origin.rotation * self.axis.into_inner());
        match self.slides {
            true => vec![
                (fixed + along * self.offset, String::new()),
                (along * self.factor, format!("q{}", self.coordinate + 1)),
            ],
            false => vec![(fixed, String::new())],
        }
    }
}
