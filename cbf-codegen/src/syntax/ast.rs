//! The tree.

use num_rational::BigRational;

use crate::error::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `name = value in lo..=hi with option = value`, of which only the value is required.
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
    pub span: Span,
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
    /// Factors, each with whether it divides.
    Product(Vec<(bool, Tree)>),
    Power(Box<Tree>, Box<Tree>),
    /// Also a method call, with its receiver first.
    Call(Name, Vec<Tree>),
}

/// A parsed model.
#[derive(Clone, Debug)]
pub struct Document {
    pub entries: Vec<Item>,
    /// The same model with no comments and standard spelling, one key a line.
    pub canonical: String,
}
