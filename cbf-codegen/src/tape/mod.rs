//! Straight-line programs in ball arithmetic. The emitter prints them, and the interpreter runs them.

mod cost;
mod floors;
mod ledger;
mod lower;
mod pieces;
mod ratios;
#[cfg(feature = "host")]
mod rounding;

pub use ledger::Jumps;
pub use lower::lower;

use cbf_runtime::Real;

use crate::algebra::{Expr, Function, Kind, Variable};
use crate::runtime::{Ball, Members};

/// Up to this many steps make one inlined function, from which the optimiser drops what a caller does not read.
const LONGEST_FUNCTION: usize = 1500;

/// One result of a kernel, before it is lowered.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub row: usize,
    pub column: usize,
    pub expr: Expr,
}

/// Lists the runtime's methods once, for both printing and running.
macro_rules! methods {
    ($name:ident($($argument:ident),*): $($variant:ident => $method:ident),* $(; $call:ident)? $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $($variant,)* $($call(Function))? }

        impl $name {
            pub fn all() -> Vec<Self> {
                [$(Self::$variant),*].into_iter()$(.chain(Function::ALL.iter().copied().map(Self::$call)))?.collect()
            }

            pub fn method(self) -> &'static str {
                match self { $(Self::$variant => stringify!($method),)* $(Self::$call(function) => function.name())? }
            }

            #[inline]
            fn function<T: Real>(self) -> fn($($argument<T>),*) -> Ball<T> {
                match self { $(Self::$variant => Ball::$method,)* $(Self::$call(function) => function.on_balls())? }
            }
        }
    };
}

methods!(Unary(Ball):
    Negated => negated, Recip => recip, Floor => floor, Centre => centre, RoughRoot => rough_root, Magnitude => magnitude, RootAbove => root_above,
    NonNegativeFloor => non_negative_floor, ExpFloor => exp_floor,
    Abs => abs, Sign => sign, Root => root, Wrap => wrap, PlainWrap => plain_wrap, Clearance => clearance, Apart => apart;
    Call
);
methods!(Binary(Ball, Ball):
    Plus => plus, Minus => minus, Times => times, CentredTimes => centred_times,
    Larger => larger, Aim => aim, Requires => requires, Hull => hull, Spread => spread,
    TimesByCorners => times_by_corners, Within => within, SoftMax => soft_max, RecipFrom => recip_from, SqrtFrom => sqrt_from, LnFrom => ln_from,
    Max => max, Direction => direction, Angle => angle, Bearing => bearing, PlainAngle => plain_angle,
    Otherwise => otherwise, Enlarged => enlarged, Inside => inside, Adverse => adverse,
);

methods!(Ternary(Ball, Ball, Ball):
    Select => select, Choose => choose, EvenPower => even_power, OddPower => odd_power,
);

/// A number of the filter's precision, held as the bits of an `f64` so that it can be a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Literal(u64);

impl Literal {
    pub fn new(value: f64) -> Self {
        Self(if value.is_nan() { f64::NAN } else { value }.to_bits())
    }

    pub fn value(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// Operands are the places of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Load(Variable),
    Constant { mid: Literal, rad: Literal },
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Ternary(Ternary, usize, usize, usize),
    Scaled(usize, Literal),
    Padded(usize, u8),
    Power(usize, u32),
    PowerFloor(usize, u32),
}

impl Step {
    fn operands_mut(&mut self) -> [Option<&mut usize>; 3] {
        match self {
            Self::Load(_) | Self::Constant { .. } => [None, None, None],
            Self::Unary(_, operand)
            | Self::Scaled(operand, _)
            | Self::Padded(operand, _)
            | Self::Power(operand, _)
            | Self::PowerFloor(operand, _) => [Some(operand), None, None],
            Self::Binary(_, first, second) => [Some(first), Some(second), None],
            Self::Ternary(_, first, second, third) => [Some(first), Some(second), Some(third)],
        }
    }

    pub fn operands(mut self) -> impl Iterator<Item = usize> {
        self.operands_mut().map(|operand| operand.copied()).into_iter().flatten()
    }

    /// The same operation on the steps 0, 1 and 2.
    pub fn on_its_own(mut self) -> Self {
        self.operands_mut().into_iter().flatten().enumerate().for_each(|(index, operand)| *operand = index);
        self
    }

    #[inline]
    pub fn run<T: Real>(self, earlier: impl Fn(usize) -> Ball<T>, load: impl Fn(Variable) -> Ball<T>) -> Ball<T> {
        match self {
            Self::Load(variable) => load(variable),
            Self::Constant { mid, rad } => Ball::new(T::from_f64(mid.value()), T::from_f64(rad.value())),
            Self::Unary(operation, operand) => operation.function()(earlier(operand)),
            Self::Binary(operation, first, second) => operation.function()(earlier(first), earlier(second)),
            Self::Ternary(operation, first, second, third) => {
                operation.function()(earlier(first), earlier(second), earlier(third))
            }
            Self::Scaled(operand, factor) => earlier(operand).scaled(T::from_f64(factor.value())),
            Self::Padded(operand, units) => earlier(operand).padded(units.into()),
            Self::Power(operand, exponent) => earlier(operand).power(exponent),
            Self::PowerFloor(operand, exponent) => earlier(operand).power_floor(exponent),
        }
    }
}

/// One result of a tape: a row, a column and the step that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Store {
    pub row: usize,
    pub column: usize,
    pub step: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tape {
    pub steps: Vec<Step>,
    pub stores: Vec<Store>,
    /// If it runs for each member of a family: which, and the rows that each place has.
    pub members: Option<(Members, usize)>,
}

impl Tape {
    /// How many operations on balls it performs.
    pub fn operations(&self) -> usize {
        self.steps.iter().filter(|step| step.operands().next().is_some()).count()
    }

    /// For each step, whether it differs from one member of a family to the next.
    pub fn per_member(&self) -> Vec<bool> {
        let mut differs: Vec<bool> = Vec::new();
        for &step in &self.steps {
            let is_field =
                matches!(step, Step::Load(variable) if matches!(variable.kind, Kind::Field | Kind::GivenField));
            differs.push(is_field || step.operands().any(|operand| differs[operand]));
        }
        differs
    }

    /// Whether it is short enough to be emitted as one function. Then what all members share is computed once.
    pub fn is_short(&self) -> bool {
        self.steps.len() <= LONGEST_FUNCTION
    }

    /// The places of the sine and the cosine of one angle, if the step at `place` is one of them and `steps` has both.
    pub fn sine_and_cosine(&self, steps: &[usize], place: usize) -> Option<[usize; 2]> {
        let Step::Unary(Unary::Call(Function::Sin | Function::Cos), angle) = self.steps[place] else { return None };
        let find = |function| {
            steps.iter().copied().find(|&step| self.steps[step] == Step::Unary(Unary::Call(function), angle))
        };
        Some([find(Function::Sin)?, find(Function::Cos)?])
    }

    /// Drops the steps that no result needs.
    pub fn pruned(mut self) -> Self {
        let mut needed = vec![false; self.steps.len()];
        self.stores.iter().for_each(|store| needed[store.step] = true);
        for (place, step) in self.steps.iter().enumerate().rev() {
            if needed[place] {
                step.operands().for_each(|operand| needed[operand] = true);
            }
        }
        let (mut steps, mut moved) = (Vec::new(), Vec::new());
        for (mut step, needed) in self.steps.into_iter().zip(needed) {
            moved.push(steps.len());
            step.operands_mut().into_iter().flatten().for_each(|operand| *operand = moved[*operand]);
            steps.extend(needed.then_some(step));
        }
        self.stores.iter_mut().for_each(|store| store.step = moved[store.step]);
        Self { steps, ..self }
    }
}
