//! The unknowns in expressions.

/// What a variable stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    State,
    /// The input that acts. Copies stand for its value at different instants.
    Input(u8),
    /// Copies as for the input.
    Disturbance(u8),
    Parameter,
    /// One of the numbers that describe a member of a family.
    Field,
    /// `t`, in the scenario.
    Time,
    /// `h`, in a class-K function.
    Stage,
    /// `previous` of an input, until the model is checked and it becomes a parameter.
    Previous,
    /// A value of `latch`, and the time since then, likewise.
    Latched,
    Elapsed,
    // The rest are arguments of kernels.
    Estimate,
    /// The measured value of a parameter that moves or has an error, and that of such a field.
    Given,
    GivenField,
    Command,
    Period,
    StateError,
    InputError,
    Region,
    InputRegion,
    Rate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable {
    pub kind: Kind,
    pub index: usize,
}

impl Kind {
    pub const INPUT: Self = Self::Input(0);
    pub const DISTURBANCE: Self = Self::Disturbance(0);

    pub fn at(self, index: usize) -> Variable {
        Variable { kind: self, index }
    }
}
