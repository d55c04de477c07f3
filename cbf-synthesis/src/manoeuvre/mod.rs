//! Backup manoeuvres for a whole model, where barriers do not reach.
//!
//! | File | Job |
//! |---|---|
//! | `vehicle` | Where it can rest, and which states are places and speeds |
//! | `regulator`, `jitter`, `pilot` | From a vector of genes to a backup |
//! | `lanes`, `rollouts` | A quick forecast of what that admits |
//! | `sketch` | The same as text |
//! | `track`, `cruises` | What the real filter admits, how it brakes, and the best end and horizon |
//! | `tuning`, `given` | The search for a backup, or around the user's own |

mod cruises;
mod given;
mod jitter;
mod lanes;
mod pilot;
mod regulator;
mod rollouts;
mod sketch;
mod track;
mod tuning;
mod vehicle;

use std::time::Instant;

use cbf_codegen::host::Symbol;
use fastrand::Rng;

use crate::finalist::{Finalist, Jury};
use crate::judge::Progress;
use crate::part::{Chart, Role};
use crate::problem::Problem;
use rollouts::{Rollouts, starts};
use sketch::Sketch;
pub use track::PACE;
use track::Track;
use tuning::Tuner;
pub use vehicle::Style;
use vehicle::Vehicle;

/// With more states, an end is seldom proved and each try is slow.
pub const MOST_STATES: usize = 14;
/// The starts from which real tubes are followed.
const STARTS: usize = 512;
/// Each `gamma` that is tried after the default, times the period and the delay.
const GAMMAS: [f64; 4] = [0.08, 0.16, 0.32, 0.64];

pub struct Search<'a> {
    jury: &'a Jury<'a>,
    vehicle: Option<Vehicle<'a>>,
    seed: u64,
}

impl<'a> Search<'a> {
    pub fn new(jury: &'a Jury<'a>, seed: u64) -> Self {
        Self { jury, vehicle: Vehicle::new(jury.problem, &mut Rng::with_seed(seed)), seed }
    }

    fn problem(&self) -> &'a Problem {
        self.jury.problem
    }

    pub fn can_latch(&self) -> bool {
        self.problem().given("rest").is_none()
            && self.vehicle.as_ref().is_some_and(|vehicle| vehicle.places.iter().any(|place| place.is_anchor))
    }

    /// Whether it has places, and speeds that a `stopped` could test.
    pub fn can_stop(&self) -> bool {
        self.problem().given("rest").is_none()
            && self.vehicle.as_ref().is_some_and(|vehicle| !vehicle.speeds.is_empty())
    }

    fn vehicle(&self, style: Style) -> Result<&Vehicle<'a>, String> {
        let vehicle = self
            .vehicle
            .as_ref()
            .ok_or("no admissible input was found that holds the system at rest, so a manoeuvre has nowhere to end")?;
        let Some(axis) = vehicle.unheld(style) else { return Ok(vehicle) };
        let name = &vehicle.part.axes[axis].name;
        Err(format!("no input can steer `{name}` at rest, so the errors can make it drift for ever"))
    }

    /// What the user should know of a backup that was found.
    fn notes(&self, style: Style) -> Vec<String> {
        let Some(vehicle) = self.vehicle.as_ref().filter(|_| self.problem().given("backup").is_none()) else {
            return Vec::new();
        };
        let turned = vehicle
            .places
            .iter()
            .filter(|place| !(vehicle.is_free(place.axis, style) || (style == Style::Latch && place.is_anchor)));
        let angles = turned.map(|place| &vehicle.part.axes[place.axis]).filter(|axis| axis.role == Role::Periodic);
        let note = |axis: &crate::part::Axis| {
            format!(
                "The backup turns `{0}` back to one value, so the filter does not let `{0}` go round. With `stopped` in the model it may.",
                axis.name
            )
        };
        let of_chart = |chart: &Chart| {
            let Symbol::State(pole) = chart.pole else { return None };
            let name = &self.problem().model().states[pole].name;
            Some(format!(
                "The backup turns towards `{name}` = 1, so the filter does not let the attitude go round. Start with `{name}` positive."
            ))
        };
        let homeward = (style == Style::Home && self.problem().has_obstacle()).then(|| {
            "The backup heads for one point, whatever is in the way. So `admits` refuses a start behind an obstacle, even at rest,\n\
             and from there the backup drives into it."
                .to_owned()
        });
        angles.map(note).chain(homeward).chain(vehicle.part.charts.iter().filter_map(of_chart)).collect()
    }

    /// A proved model, or why there is none. A `brief` search only tells whether there is one.
    pub fn find(
        &self,
        style: Style,
        is_brief: bool,
        deadline: Instant,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Finalist, String> {
        let (problem, rng) = (self.problem(), &mut Rng::with_seed(self.seed));
        let starts = starts(&problem.whole, self.vehicle.as_ref(), STARTS, rng);
        let track = Track {
            problem,
            starts: starts.iter().map(|start| problem.situation_at(&problem.whole, start)).collect(),
            cruises: self.vehicle.as_ref().map(|own| cruises::cruises(own, rng)).unwrap_or_default(),
            deadline,
            count: Default::default(),
        };
        progress(Progress::Working(match style {
            _ if problem.given("backup").is_some() => "looking for the end of the backup",
            Style::Home => "tuning a backup that returns to one point",
            Style::Latch => "tuning a backup that holds a latched point",
            Style::Stop => "tuning a backup that stops",
        }));
        let fitted = match problem.given("backup") {
            Some(_) if style == Style::Stop && problem.given("stopped").is_none() => {
                track.complete_passively(self.vehicle(style)?)
            }
            Some(_) => track.complete(),
            None => {
                let vehicle = self.vehicle(style)?;
                Tuner { vehicle, rollouts: &Rollouts::new(vehicle, rng), track: &track, style, deadline }
                    .search(is_brief, rng)
            }
        };
        let (sketch, model) = (fitted?.sketch, problem.model());
        let lag = model.period + 2.0 * model.delay;
        let gammas =
            GAMMAS.into_iter().map(|share| Some(share / lag)).filter(|_| !is_brief && problem.given("gamma").is_none());
        let texts = [None].into_iter().chain(gammas).map(|gamma| Sketch { gamma, ..sketch.clone() }.text(problem));
        let finalist = self.jury.gentlest(texts.collect()).map_err(|error| error.to_string())?;
        Ok(Finalist { notes: self.notes(style), ..finalist })
    }
}
