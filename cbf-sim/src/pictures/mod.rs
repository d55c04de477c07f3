//! Runs as pictures. None may show a safe run inside something that is drawn as unsafe.
//!
//! | File | Job |
//! |---|---|
//! | `series`, `groups` | Barriers, states and inputs over time |
//! | `plane`, `axes`, `shading` | Two states or a watched point, and what is unsafe there |
//! | `bodies`, `scene` | The spheres of an arm or the discs of a swarm |
//! | `trail` | Which samples of a path are joined |
//! | `tubes` | What a model with a `horizon` checks, and which way a robot faces |
//! | `flight` | Paths in a box |
//! | `canvas`, `contour`, `style` | SVG |

mod axes;
mod bodies;
mod canvas;
mod contour;
mod flight;
mod groups;
mod plane;
mod scene;
mod series;
mod shading;
mod style;
mod trail;
mod tubes;

use cbf_codegen::host::{Calculus, CompiledModel, Interpreter, Placement, Symbol, Term};
pub use flight::box_in_space;
pub use style::Colour;

use crate::Plant;
use crate::plant::Present;
use crate::record::{Moment, Record};
use style::Style;

/// How many instants a player steps through, besides the closest call.
const FRAMES: usize = 150;

const OF_TUBES: &str =
    " A tube holds all that can follow from that step's estimate and input, if a backup then takes over.";

/// A run to draw.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Shown<'a> {
    pub label: &'a str,
    pub colour: Colour,
    pub record: &'a Record,
}

/// One picture.
pub struct Picture {
    /// It stands by itself, and shows the closest call if it shows an instant.
    pub svg: String,
    /// What it shows. Names stand in backticks, and the time of its instant in braces.
    pub caption: String,
    /// What its group of class `moment` holds at each frame, if it has one.
    pub frames: Vec<String>,
}

/// Draws some runs of one model.
pub struct Painter<'a> {
    plant: &'a Plant,
    runs: &'a [Shown<'a>],
    /// The last of those, which the pictures are about.
    ours: &'a Record,
    calculus: Calculus,
    /// The filter, if it has tubes to show.
    filter: Option<Box<dyn Interpreter>>,
    state_terms: Vec<Term>,
    /// For each function that the plant watches.
    placements: Vec<Option<Placement>>,
    pub(crate) frames: Vec<&'a Moment>,
    /// The frame of the closest call.
    pub(crate) closest: usize,
}

impl<'a> Painter<'a> {
    /// There is none unless the last run has a step.
    pub fn new(compiled: &CompiledModel, plant: &'a Plant, runs: &'a [Shown<'a>]) -> Option<Self> {
        let ours = runs.last()?.record;
        let (closest, last) = (ours.closest.as_ref()?, ours.moments.len() - 1);
        let mut frames: Vec<&Moment> = (0..FRAMES).map(|frame| &ours.moments[frame * last / (FRAMES - 1)]).collect();
        frames.dedup_by(|a, b| a.time == b.time);
        frames.retain(|frame| frame.time != closest.time);
        let place = frames.partition_point(|frame| frame.time < closest.time);
        frames.insert(place, closest);
        let lists: Vec<_> = plant.watched.iter().map(|own| own.terms.clone()).collect();
        let (mut calculus, placements) = compiled.placements(&lists);
        let state_terms =
            (0..plant.description.states.len()).map(|state| calculus.variable(Symbol::State(state))).collect();
        #[cfg(feature = "study")]
        let filter = plant.description.manoeuvres.is_some().then(|| compiled.interpreter());
        #[cfg(not(feature = "study"))]
        let filter = None;
        Some(Self { plant, runs, ours, calculus, filter, state_terms, placements, frames, closest: place })
    }

    fn placement(&self, barrier: &Present) -> Option<&Placement> {
        self.placements[barrier.watched].as_ref()
    }

    fn legend_of_tubes(&self) -> Vec<(&str, Style)> {
        self.filter.iter().flat_map(|_| [("Tube", Style::Tube), ("Tube that fails", Style::Refused)]).collect()
    }

    fn legend(&self) -> Vec<(&str, Style)> {
        let runs = self.runs.iter().map(|run| (run.label, Style::Run(run.colour)));
        runs.chain([("No certificate", Style::Gaps)]).collect()
    }
}
