//! The estimates and parameter values that a check covers, as one box.

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Declared, Margin, Situation, Span, Symbol, normalise};
use cbf_runtime::Interval;

pub use crate::bounds::branch::Region;
use crate::bounds::forms::is_bounded;

/// A side is not split once it is this narrow, or begins this far away, in widths of its declared range.
const NARROWEST: f64 = 1e-9;
const FARTHEST: f64 = 1e9;

/// The axes are the states, the single parameters, each `previous`, and the fields of each member that is present.
#[derive(Clone)]
pub struct Space {
    pub names: Vec<String>,
    /// What a proof must cover. A side may be unbounded.
    pub ranges: Region,
    pub declared: Region,
    /// An upper bound of the error on each axis.
    pub errors: Vec<f64>,
    /// The axes of each vector whose length is 1.
    pub spheres: Vec<Vec<usize>>,
    pub states: usize,
    parameters: usize,
    /// For each family: its first axis, its fields and its members.
    families: Vec<(usize, usize, usize)>,
}

impl Space {
    /// A space for each family being empty or full, since a repeated member acts as fewer.
    /// One member comes in between, because a refutation with one is easier to read.
    pub fn each(model: &CompiledModel) -> Result<Vec<Self>, Error> {
        let variables = model.description();
        let declared = variables
            .states
            .iter()
            .chain(&variables.parameters)
            .chain(variables.families.iter().flat_map(|family| &family.fields));
        let missing = |Declared { name, span, .. }: &Declared| {
            (*span, format!("`{name}` has no range to check over; write `{name} in lo..=hi`"))
        };
        let mut mistakes: Vec<_> = declared.filter(|declared| declared.range.is_none()).map(missing).collect();
        for (input, own) in variables.previous.iter().filter(|(_, own)| own.range.is_none()) {
            let name = &variables.inputs[*input].name;
            mistakes.push((own.span, format!("`{}` has no range to check over; write `{name} in lo..=hi`", own.name)));
        }
        if variables.margin == Margin::None {
            mistakes.push((
                Span::default(),
                "`margin = none` never certifies, so there is nothing to check; remove it".into(),
            ));
        }
        if variables.families.len() > 4 {
            mistakes.push((Span::default(), "a check takes at most 4 families; check them in separate models".into()));
        }
        if !mistakes.is_empty() {
            return Err(model.error(mistakes));
        }
        let mut space = Self {
            names: Vec::new(),
            ranges: Vec::new(),
            declared: Vec::new(),
            errors: Vec::new(),
            spheres: variables.spheres.clone(),
            states: variables.states.len(),
            parameters: variables.parameters.len() + variables.previous.len(),
            families: Vec::new(),
        };
        variables
            .states
            .iter()
            .chain(&variables.parameters)
            .chain(variables.previous.iter().map(|own| &own.1))
            .for_each(|declared| space.push(declared.name.clone(), declared));
        space.errors[..space.states].copy_from_slice(&variables.state_error.outer);
        Ok(variables.families.iter().fold(vec![space], |spaces, family| {
            let with_members = |space: &Self, members: usize| {
                let mut space = space.clone();
                space.families.push((space.names.len(), family.fields.len(), members));
                for (member, field) in
                    (0..members).flat_map(|member| family.fields.iter().map(move |field| (member, field)))
                {
                    space.push(format!("{}[{member}].{}", family.name, field.name), field);
                }
                space
            };
            let counts = [0, 1].into_iter().chain((family.capacity > 1).then_some(family.capacity));
            counts.flat_map(|members| spaces.iter().map(move |space| with_members(space, members))).collect()
        }))
    }

    fn push(&mut self, name: String, declared: &Declared) {
        self.names.push(name);
        self.errors.push(declared.error);
        self.ranges.extend(declared.range.iter().map(|range| range.outer));
        self.declared.extend(declared.range.iter().map(|range| range.outer));
    }

    /// The first axis of each member of a family, or a lone 0 for a barrier of none.
    pub fn members(&self, family: Option<usize>) -> Vec<usize> {
        family.map_or(vec![0], |family| {
            let (first, fields, members) = self.families[family];
            (0..members).map(|member| first + member * fields).collect()
        })
    }

    /// A variable's axis, if it has one. A field's belongs to the member that starts at `member`.
    pub fn axis(&self, symbol: Symbol, member: usize) -> Option<usize> {
        match symbol {
            Symbol::State(index) | Symbol::StateOnTube(index) => Some(index),
            Symbol::Parameter(index) | Symbol::ParameterOnTube(index) => Some(self.states + index),
            Symbol::Field(index) | Symbol::FieldOnTube(index) => Some(member + index),
            _ => None,
        }
    }

    /// The variable on an axis. For a field it also gives its family, and the first axis of its member.
    pub fn symbol(&self, axis: usize) -> (Symbol, Option<usize>, usize) {
        let family = self.families.iter().rposition(|&(first, _, members)| first <= axis && members > 0);
        match (axis.checked_sub(self.states), family) {
            (None, _) => (Symbol::State(axis), None, 0),
            (Some(index), None) => (Symbol::Parameter(index), None, 0),
            (_, Some(family)) => {
                let field = (axis - self.families[family].0) % self.families[family].1;
                (Symbol::Field(field), Some(family), axis - field)
            }
        }
    }

    /// Moves each vector that should be of length 1 to that length.
    pub fn normalise(&self, point: &mut [f64]) {
        normalise(&self.spheres, point);
    }

    /// Whether each such vector has that length, as nearly as single precision allows.
    pub fn is_on_spheres(&self, point: &[f64]) -> bool {
        self.spheres
            .iter()
            .all(|sphere| (sphere.iter().map(|&axis| point[axis].powi(2)).sum::<f64>() - 1.0).abs() < 1e-6)
    }

    pub fn situation(&self, point: &[f64]) -> Situation {
        Situation {
            estimate: point[..self.states].into(),
            scalars: point[self.states..][..self.parameters].into(),
            families: self
                .families
                .iter()
                .map(|&(first, fields, members)| point[first..][..fields * members].into())
                .collect(),
        }
    }

    /// The most members that any family has.
    pub fn most_members(&self) -> usize {
        self.families.iter().map(|&(.., members)| members).max().unwrap_or(0)
    }

    /// Whether each family has as many members here as in `other`, but at most one.
    pub fn is_sample_of(&self, other: &Self) -> bool {
        self.families.iter().zip(&other.families).all(|(own, other)| own.2 == other.2.min(1))
    }

    /// Whether each family has exactly one member.
    pub fn has_one_of_each(&self) -> bool {
        self.families.iter().all(|&(.., members)| members == 1)
    }

    /// Whether its only member is one of `family`. For no family, it has none.
    pub fn has_only_one_of(&self, family: Option<usize>) -> bool {
        self.families.iter().enumerate().all(|(index, &(.., members))| members == usize::from(family == Some(index)))
    }

    pub fn is_field(&self, axis: usize) -> bool {
        axis >= self.states + self.parameters
    }

    /// The width of an axis's declared range, or 1 if it has none.
    fn scale(&self, axis: usize) -> f64 {
        Some(width(self.declared[axis])).filter(|width| width.is_normal()).unwrap_or(1.0)
    }

    /// An axis's width in `region`, as a share of its declared range.
    pub fn share(&self, region: &[Interval<f64>], axis: usize) -> f64 {
        width(region[axis]) / self.scale(axis)
    }

    /// A natural step into an unbounded side from its end. It grows with the distance from the declared range.
    pub fn stride(&self, side: Interval<f64>, axis: usize) -> f64 {
        let middle = self.declared[axis].midpoint();
        self.scale(axis).max(side.lo() - middle).max(middle - side.hi())
    }

    /// The middle of a side, or a point well inside one that is unbounded.
    fn inside(&self, side: Interval<f64>, axis: usize) -> f64 {
        match (side.lo().is_finite(), side.hi().is_finite()) {
            (true, true) => side.midpoint(),
            (true, false) => side.lo() + 2.0 * self.stride(side, axis),
            (false, true) => side.hi() - 2.0 * self.stride(side, axis),
            (false, false) => self.declared[axis].midpoint(),
        }
    }

    pub fn middle(&self, region: &[Interval<f64>]) -> Vec<f64> {
        region.iter().enumerate().map(|(axis, &side)| self.inside(side, axis)).collect()
    }

    pub fn can_split(&self, region: &[Interval<f64>], axis: usize) -> bool {
        let (side, middle) = (region[axis], self.inside(region[axis], axis));
        let is_near = is_bounded(side) || self.stride(side, axis) < FARTHEST * self.scale(axis);
        side.lo() < middle && middle < side.hi() && self.share(region, axis) > NARROWEST && is_near
    }

    /// Two parts along an axis that can be split.
    pub fn halves(&self, region: &[Interval<f64>], axis: usize) -> [Region; 2] {
        let (side, middle) = (region[axis], self.inside(region[axis], axis));
        let half = |lo, hi| [&region[..axis], &[Interval::new(lo, hi)], &region[axis + 1..]].concat();
        [half(side.lo(), middle), half(middle, side.hi())]
    }
}

pub fn width(side: Interval<f64>) -> f64 {
    side.hi() - side.lo()
}

pub fn points(point: &[f64]) -> Region {
    point.iter().copied().map(Interval::point).collect()
}

/// Everything within `distance` of a member.
pub fn widened(side: Interval<f64>, distance: f64) -> Interval<f64> {
    if distance > 0.0 { side + Interval::new(-distance, distance) } else { side }
}
