//! The handle on a compiled model.

use std::sync::Arc;

use cbf_runtime::{Interval, Real};

use super::calculus::{Calculus, Symbol, Term};
use super::description::{Description, Scenario};
use super::placement::{self, Placement};
use super::singularities::{self, Singularity};
use super::subsystem::Subsystem;
use super::terms::Terms;
use crate::algebra::Kind;
use crate::compile::Compiled;
use crate::error::{Mistake, Span};
use crate::interpret::loaded::Loaded;
#[cfg(feature = "interpreter")]
use crate::interpret::{Interpreter, interpreter};
use crate::kernels::Program;
use crate::model_file::{Error, ModelFile};
use crate::runtime::{Margin, kernel};
use crate::tape::{Jumps, Output, lower};
use crate::{emit, model, syntax};

/// A model that has no mistake, with its filter.
pub struct CompiledModel {
    file: ModelFile,
    compiled: Compiled,
    description: Description,
    terms: Terms,
}

/// What a filter's arithmetic costs, in operations on intervals.
#[derive(Clone, Copy, Debug)]
pub struct Operations {
    /// To bound every condition once.
    pub bounds: usize,
    /// For one step of the reach tube.
    pub tube: usize,
    /// The bound on a whole call, in estimated instructions.
    pub most_work: u32,
}

impl CompiledModel {
    /// Compiles a model's text.
    ///
    /// # Errors
    ///
    /// If it has mistakes.
    pub fn new(text: &str) -> Result<Self, Error> {
        Self::from_file(ModelFile::from_bytes(text.as_bytes()))
    }

    /// Compiles the model in a file.
    ///
    /// # Errors
    ///
    /// If it has mistakes.
    pub fn from_file(file: ModelFile) -> Result<Self, Error> {
        Ok(Self::of(file.compile()?, file))
    }

    pub(super) fn of(mut compiled: Compiled, file: ModelFile) -> Self {
        Self { description: Description::new(&compiled), terms: Terms::new(&mut compiled), compiled, file }
    }

    /// Its name, in each spelling.
    pub fn name(&self) -> &emit::SystemName {
        &self.file.name
    }

    /// Its names and numbers.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Its formulas.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// A fresh place to work on its formulas.
    pub fn calculus(&self) -> Calculus {
        Calculus::new(self.compiled.model.graph.clone())
    }

    /// Its independent parts, in the order of their first barriers.
    pub fn subsystems(&self) -> Vec<Subsystem> {
        Subsystem::split(&self.compiled)
    }

    /// Its filter. Each thread needs one of its own.
    #[cfg(feature = "interpreter")]
    pub fn interpreter(&self) -> Box<dyn Interpreter> {
        interpreter(Arc::clone(&self.compiled.program))
    }

    /// Its program, where `T` is its precision.
    pub fn loaded<T: Real>(&self) -> Loaded<T> {
        Loaded::new(Arc::clone(&self.compiled.program))
    }

    /// The plain CBF-QP, as `margin = none` would give it.
    #[cfg(feature = "interpreter")]
    pub fn plain_interpreter(&self) -> Box<dyn Interpreter> {
        let mut program = Program::clone(&self.compiled.program);
        program.data.margin = Margin::None;
        interpreter(Arc::new(program))
    }

    /// For each input, how far the filter's value of the backup's formula can be from the true one, when the estimate
    /// and the parameters are in `range`. Where that is finite, the filter does get a value.
    pub fn backup_rounding(&self, range: impl Fn(Symbol) -> Interval<f64>) -> Vec<f64> {
        let program = &self.compiled.program;
        program.tapes[usize::from(kernel::BACKUP)][0].rounding(program.precision, &|variable| match variable.kind {
            Kind::Estimate => range(Symbol::State(variable.index)),
            Kind::Given => range(Symbol::Parameter(variable.index)),
            _ => range(Symbol::new(variable)),
        })
    }

    /// For each limit that varies: room that is enough for the filter to see that it is met, whatever its rounding.
    /// The estimate, the input and the parameters are in `range`.
    pub fn limit_rounding(&self, range: impl Fn(Symbol) -> Interval<f64>) -> Vec<f64> {
        let (model, mut graph) = (&self.compiled.model, self.compiled.model.graph.clone());
        let rounding = |limit: &model::Limit| {
            let gains = graph.gradient(limit.room.expr, &|variable| variable.kind == Kind::INPUT).0;
            let effects = gains.into_iter().map(|(input, gain)| {
                let error = graph.number(model.settings.input_error.widths[input.index].clone());
                graph.multiply(error, gain)
            });
            let parts = limit
                .room
                .roots()
                .into_iter()
                .chain(effects)
                .map(|expr| Output { row: 0, column: 0, expr })
                .collect::<Vec<_>>();
            let radii = lower(&graph, model.settings.precision, Jumps::Enclosed, &parts)
                .rounding(model.settings.precision, &|variable| range(Symbol::new(variable)));
            // The centre may be off by a radius, and the filter takes another off it.
            4.0 * radii.iter().sum::<f64>()
        };
        model.objective.limits.iter().filter(|limit| limit.varies).map(rounding).collect()
    }

    /// Its text with some keys given other values.
    pub fn restated(&self, keys: &[(&str, &str)]) -> String {
        let is_kept = |line: &&str| !keys.iter().any(|(key, _)| line.split(" = ").next() == Some(key));
        let new = keys.iter().map(|(key, value)| format!("{key} = {value},"));
        let kept =
            self.description.source.lines().filter(is_kept).map(|line| format!("{},", line.trim_end_matches(',')));
        kept.chain(new).collect::<Vec<_>>().join("\n")
    }

    /// The model as the user wrote it.
    pub fn text(&self) -> &str {
        &self.file.text[self.file.model.clone()]
    }

    /// That, comments and all, with `entry` in place of the key called `key`, or else at its end. The entry ends in a comma.
    pub fn with_key(&self, key: &str, entry: &str) -> String {
        let (mut text, mut end) = (self.text().to_owned(), 0);
        for item in syntax::parse(self.text()).iter().flat_map(|own| &own.entries) {
            if item.name.as_ref().is_some_and(|name| name.text == key) {
                let bare = entry.lines().filter(|line| !line.starts_with("//")).collect::<Vec<_>>().join("\n");
                text.replace_range(item.span.start..item.span.end, bare.trim_end_matches(','));
                return text;
            }
            end = item.span.end;
        }
        let joined = |text: &str| format!("{}\n\n{entry}", text.trim_end());
        if syntax::parse(&joined(&text)).is_err() {
            text.insert(end, ',');
        }
        joined(&text)
    }

    /// One of its own formulas of states and single parameters, as text that reads back as the same, unless that is too long.
    pub fn written(&self, term: super::Term) -> Option<String> {
        let model = &self.compiled.model;
        model.graph.written(term.0, &|variable| model.variables.name(variable, None))
    }

    /// The scenario of [`Self::restated`], unless that has a mistake. It is much quicker than compiling.
    pub fn scenario_with(&self, keys: &[(&str, &str)]) -> Option<Scenario> {
        Some(Scenario::new(&model::check(&syntax::parse(&self.restated(keys)).ok()?).ok()?))
    }

    /// The places where nothing can be certified.
    pub fn singularities(&self) -> Vec<Singularity> {
        singularities::all(self.compiled.clone())
    }

    /// Where each list of formulas puts things, with the calculus that knows the terms.
    pub fn placements(&self, lists: &[Vec<Term>]) -> (Calculus, Vec<Option<Placement>>) {
        placement::all(self.compiled.model.clone(), lists)
    }

    /// Whether its filter is that of a large model.
    pub fn is_listed(&self) -> bool {
        self.compiled.program.listing.is_some()
    }

    /// What its filter costs.
    pub fn operations(&self) -> Operations {
        let program = &self.compiled.program;
        if let Some(tables) = &program.listing {
            let (bounds, tube) = tables.operations();
            return Operations { bounds, tube, most_work: program.data.most_work };
        }
        let count = |kernel: u8| program.tapes[usize::from(kernel)].iter().map(|tape| tape.operations()).sum::<usize>();
        let tubes = |kernel: u8, skip_linear: bool| {
            let with_tube = program.data.subsystems.iter().filter(|subsystem| !(skip_linear && subsystem.linear));
            with_tube.map(|subsystem| program.tapes[usize::from(kernel)][subsystem.condition_tube].operations()).sum()
        };
        let (bounds, tube) = match program.data.margin {
            Margin::Tight => (count(kernel::TIGHT_DECLARED), tubes(kernel::RATE, true)),
            Margin::Paper => (count(kernel::PHI) + count(kernel::ACTUATED), tubes(kernel::LINEARISED_RATE, false)),
            Margin::None => (count(kernel::PLAIN), 0),
        };
        Operations { bounds, tube, most_work: program.data.most_work }
    }

    /// Each state's rate, written in the model's own names.
    pub fn shown_dynamics(&self) -> Vec<String> {
        let mut model = self.compiled.model.clone();
        self.terms.dynamics.iter().map(|rate| model.show(rate.0, None)).collect()
    }

    /// For each barrier, a label and a formula for each thing that was derived from it.
    pub fn shown_barriers(&self) -> Vec<Vec<(String, String)>> {
        let mut compiled = self.compiled.clone();
        (0..compiled.model.barrier_count()).map(|barrier| compiled.formulas(barrier)).collect()
    }

    /// An error that shows each message under its place in the text. The default span stands for the whole model.
    pub fn error(&self, messages: impl IntoIterator<Item = (Span, String)>) -> Error {
        self.file.explain(&messages.into_iter().map(|(span, message)| Mistake::new(span, message)).collect::<Vec<_>>())
    }

    /// What whoever is about to use its filter must know.
    pub fn warning(&self) -> Option<String> {
        self.compiled.warning()
    }

    /// The filter as a Rust module.
    pub fn rust_module(&self) -> String {
        emit::module(&mut self.compiled.clone(), self.name())
    }

    /// The files of a C library with its Python module, each as a path and a text. The header comes first.
    ///
    /// # Errors
    ///
    /// If the model's name would clash with a keyword or a standard module.
    #[cfg(feature = "targets")]
    pub fn c_library(&self) -> Result<Vec<(String, String)>, Error> {
        emit::c_library(&mut self.compiled.clone(), self.name(), "c").map_err(Error::new)
    }

    /// The file that lets a folder of the module's own name be imported in its place.
    #[cfg(feature = "targets")]
    pub fn python_package(&self) -> (String, String) {
        emit::python_package(self.name())
    }

    /// The files of the C library, and a controller for the Crazyflie.
    ///
    /// # Errors
    ///
    /// If the model does not fit the controller.
    #[cfg(feature = "targets")]
    pub fn crazyflie(&self) -> Result<Vec<(String, String)>, Error> {
        emit::crazyflie(&mut self.compiled.clone(), self.name()).map_err(|mistakes| self.file.explain(&mistakes))
    }
}
