//! The tree.

use num_rational::BigRational;

use crate::error::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `name = value in lo..=hi with option = value for i in 0..3`, of which only the value is required.
/// A model is a list of these.
#[derive(Clone, Debug)]
pub struct Item {
    pub name: Option<Name>,
    pub value: Value,
    /// From `in lo..=hi` or `>= lo`.
    pub lo: Option<Tree>,
    /// From `in lo..=hi` or `<= hi`.
    pub hi: Option<Tree>,
    pub option: Option<Box<Item>>,
    /// They repeat it.
    pub clauses: Vec<Clause>,
    pub span: Span,
}

/// A part of a comprehension.
#[derive(Clone, Debug)]
pub enum Clause {
    For(Name, Tree),
    If(Tree),
}

#[derive(Clone, Debug)]
pub enum Value {
    Tree(Tree),
    /// `[item, item; capacity]`
    List {
        items: Vec<Item>,
        capacity: Option<Tree>,
        span: Span,
    },
}

impl Value {
    /// The items of a list that is no family.
    pub fn items(&self) -> Option<&[Item]> {
        if let Self::List { items, capacity: None, .. } = self { Some(items) } else { None }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Tree(tree) => tree.span,
            Self::List { span, .. } => *span,
        }
    }
}

/// An expression as written.
#[derive(Clone, Debug)]
pub struct Tree {
    pub shape: Shape,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Number(BigRational),
    Name(String),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Tree)>),
    Product(Vec<(Factor, Tree)>),
    Power(Box<Tree>, Box<Tree>),
    /// Also a method call, with its receiver first.
    Call(Name, Vec<Tree>),
    /// `M.T` or `np.pi`.
    Member(Box<Tree>, Name),
    /// A vector or a matrix, as a [`Value::List`].
    List(Box<Value>),
    /// `M[i, j]`
    Index(Box<Tree>, Vec<Tree>),
    /// `first..end` or `first:end`, with either left out. It holds `end` too if it is inclusive.
    Range {
        first: Option<Box<Tree>>,
        end: Option<Box<Tree>>,
        is_inclusive: bool,
    },
    /// A condition, and the values where it holds and where it does not.
    If(Box<[Tree; 3]>),
    /// `a < b <= c`. The first has no operator.
    Compare(Vec<(&'static str, Tree)>),
    /// Conditions, of which all must hold, or any one.
    All(Vec<Tree>),
    Any(Vec<Tree>),
}

/// How a factor joins those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Factor {
    Times,
    Over,
    /// `@`
    At,
}

/// A parsed model.
#[derive(Clone, Debug)]
pub struct Document {
    pub entries: Vec<Item>,
    /// The same model with no comments and standard spelling, one key a line.
    pub canonical: String,
}
