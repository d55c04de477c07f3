//! The table of smooth functions of one number. The compiler, both filters and the prover read all that they know of one here.

use crate::Real;
use crate::number::ball::Ball;
use crate::number::interval::Interval;

/// Where a function is smooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smooth {
    /// At every number.
    Everywhere,
    /// Above 0.
    Positive,
    /// Strictly between −1 and 1.
    InsideUnit,
    /// Wherever the cosine is not 0.
    BetweenPoles,
}

/// A number, an enclosure or a formula, in which the table's derivatives can be worked out.
pub trait Differentiable: Copy {
    /// The product with `factor`, which is a small power of two or its negative.
    fn scaled_by(self, factor: f32) -> Self;
    /// 1 + x.
    fn plus_one(self) -> Self;
    /// The product.
    fn product(self, other: Self) -> Self;
    /// A whole power other than 0.
    fn raised(self, exponent: i32) -> Self;
    /// A function of it.
    fn mapped(self, function: Function) -> Self;

    /// 1 − x².
    fn one_less_square(self) -> Self {
        self.raised(2).scaled_by(-1.0).plus_one()
    }
}

macro_rules! table {
    (
        |$x:ident, $y:ident|
        $($variant:ident: $method:ident, $names:expr, $smooth:ident, $price:expr, $slope:expr, $bend:expr;)*
    ) => {
        /// A smooth function of one number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[allow(missing_docs)]
        pub enum Function { $($variant),* }

        #[allow(unused_variables)]
        impl Function {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name of its method on [`Ball`] and [`Interval`], which is also the manual's.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($method)),* }
            }

            /// What a model may call it.
            pub fn spellings(self) -> &'static [&'static str] {
                match self { $(Self::$variant => &$names),* }
            }

            /// Where it is smooth.
            pub fn domain(self) -> Smooth {
                match self { $(Self::$variant => Smooth::$smooth),* }
            }

            /// The most instructions that it takes for a ball, on a Cortex-M4F.
            pub fn price(self) -> u32 {
                match self { $(Self::$variant => $price),* }
            }

            /// Its enclosure on a ball, which is unknown unless it is smooth on all of that.
            #[inline]
            pub fn on_balls<T: Real>(self) -> fn(Ball<T>) -> Ball<T> {
                match self { $(Self::$variant => Ball::$method),* }
            }

            /// Its enclosure on the part of an interval where it is defined.
            pub fn on_interval<T: Real>(self, x: Interval<T>) -> Interval<T> {
                match self { $(Self::$variant => x.$method()),* }
            }

            /// Its derivative at `x`, where it has the value `y`.
            pub fn slope<N: Differentiable>(self, $x: N, $y: N) -> N {
                match self { $(Self::$variant => $slope),* }
            }

            /// Its second derivative, likewise.
            pub fn bend<N: Differentiable>(self, $x: N, $y: N) -> N {
                match self { $(Self::$variant => $bend),* }
            }
        }
    };
}

// Each row has the method, the spellings, the domain and the price, and then f′ and f″ at x, where f is y.
// A model cannot name the logistic function 1/(1 + e⁻ˣ). It stands for formulas that would overflow as written.
table! { |x, y|
    Sin: sin, ["sin"], Everywhere, 120,
        x.mapped(Self::Cos),
        y.scaled_by(-1.0);
    Cos: cos, ["cos"], Everywhere, 120,
        x.mapped(Self::Sin).scaled_by(-1.0),
        y.scaled_by(-1.0);
    Tan: tan, ["tan"], BetweenPoles, 280,
        y.raised(2).plus_one(),
        y.scaled_by(2.0).product(y.raised(2).plus_one());
    Atan: atan, ["atan", "arctan"], Everywhere, 200,
        x.raised(2).plus_one().raised(-1),
        x.scaled_by(-2.0).product(x.raised(2).plus_one().raised(-2));
    Exp: exp, ["exp"], Everywhere, 200,
        y,
        y;
    Ln: ln, ["ln", "log"], Positive, 200,
        x.raised(-1),
        x.raised(-2).scaled_by(-1.0);
    Sqrt: sqrt, ["sqrt"], Positive, 200,
        y.raised(-1).scaled_by(0.5),
        y.raised(-3).scaled_by(-0.25);
    Tanh: tanh, ["tanh"], Everywhere, 280,
        y.one_less_square(),
        y.scaled_by(-2.0).product(y.one_less_square());
    Asin: asin, ["asin", "arcsin"], InsideUnit, 700,
        x.one_less_square().mapped(Self::Sqrt).raised(-1),
        x.product(x.one_less_square().mapped(Self::Sqrt).raised(-3));
    Acos: acos, ["acos", "arccos"], InsideUnit, 700,
        x.one_less_square().mapped(Self::Sqrt).raised(-1).scaled_by(-1.0),
        x.scaled_by(-1.0).product(x.one_less_square().mapped(Self::Sqrt).raised(-3));
    Logistic: logistic, [], Everywhere, 280,
        y.product(x.scaled_by(-1.0).mapped(Self::Logistic)),
        y.product(y.scaled_by(-1.0).plus_one()).product(y.scaled_by(-2.0).plus_one());
}

impl<T: Real> Differentiable for Interval<T> {
    fn scaled_by(self, factor: f32) -> Self {
        if factor == -1.0 { -self } else { Self::point(T::of(factor)) * self }
    }

    fn plus_one(self) -> Self {
        Self::point(T::ONE) + self
    }

    fn product(self, other: Self) -> Self {
        self * other
    }

    fn raised(self, exponent: i32) -> Self {
        self.powi(exponent)
    }

    fn mapped(self, function: Function) -> Self {
        function.on_interval(self)
    }
}
