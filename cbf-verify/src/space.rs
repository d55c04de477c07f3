//! The estimates and parameter values that a check covers, as one box.

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Declared, Margin, Situation, Span, Symbol};
use cbf_runtime::Interval;

pub type Region = Vec<Interval<f64>>;

/// The axes are the states, the single parameters, and the fields of each member that is present.
#[derive(Clone)]
pub struct Space {
    pub names: Vec<String>,
    pub ranges: Region,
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
            states: variables.states.len(),
            parameters: variables.parameters.len(),
            families: Vec::new(),
        };
        variables
            .states
            .iter()
            .chain(&variables.parameters)
            .for_each(|declared| space.push(declared.name.clone(), declared));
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
        self.ranges.extend(declared.range.iter().map(|range| range.outer));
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
            Symbol::State(index) => Some(index),
            Symbol::Parameter(index) => Some(self.states + index),
            Symbol::Field(index) => Some(member + index),
            _ => None,
        }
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

    /// An axis's width in `region`, as a share of its range.
    pub fn share(&self, region: &[Interval<f64>], axis: usize) -> f64 {
        let whole = width(self.ranges[axis]);
        if whole > 0.0 { width(region[axis]) / whole } else { 1.0 }
    }
}

pub fn width(side: Interval<f64>) -> f64 {
    side.hi() - side.lo()
}

pub fn centre(region: &[Interval<f64>]) -> Vec<f64> {
    region.iter().map(|side| side.midpoint()).collect()
}

pub fn points(point: &[f64]) -> Region {
    point.iter().copied().map(Interval::point).collect()
}

/// The two halves along one axis, unless it is too narrow to halve.
pub fn halves(region: &[Interval<f64>], axis: usize) -> Option<[Region; 2]> {
    let (lo, middle, hi) = (region[axis].lo(), region[axis].midpoint(), region[axis].hi());
    let half = |lo, hi| [&region[..axis], &[Interval::new(lo, hi)], &region[axis + 1..]].concat();
    (lo < middle && middle < hi).then(|| [half(lo, middle), half(middle, hi)])
}
