//! Barriers, states and inputs over time.

use cbf_codegen::host::figure;

use super::axes::Axes;
use super::canvas::{Canvas, side};
use super::groups::{Group, MOST_CHARTS, grouped};
use super::shading::Shading;
use super::style::{Colour, Style};
use super::{Painter, Picture, Shown};
use crate::record::{Record, Stretch};
use crate::trace::least;

const AREA: [f64; 2] = [330.0, 150.0];

type Points = Vec<[f64; 2]>;

/// A line through the extremes of each stretch, so that thinning hides no peak.
fn extremes(record: &Record, range: impl Fn(&Stretch) -> [f64; 2]) -> Points {
    let mut points = Points::new();
    for stretch in &record.stretches {
        let [lo, hi] = range(stretch);
        let is_falling = points.last().is_some_and(|last| last[1] > lo.midpoint(hi));
        points.extend((if is_falling { [hi, lo] } else { [lo, hi] }).map(|value| [stretch.time, value]));
    }
    points
}

/// Lines over time. The view fits those of `Colour::Ours`, and `levels`.
struct Series {
    name: String,
    lines: Vec<(Colour, Points)>,
    levels: Vec<f64>,
}

impl Series {
    /// `ours` is the run whose gaps are marked on the last line.
    fn svg(&self, ours: &Record, legend: &[(&str, Style)], behind: impl FnOnce(&Canvas) -> String) -> String {
        let values = |is_ours: bool| {
            let lines = self.lines.iter().filter(move |line| (line.0 == Colour::Ours) == is_ours);
            lines.flat_map(|line| &line.1).map(|point| point[1])
        };
        let up = side(values(true).chain(self.levels.iter().copied()), values(false));
        let canvas = Canvas { area: AREA, view: [[0.0, if ours.end > 0.0 { ours.end } else { 1.0 }], up] };
        let mut shapes = behind(&canvas);
        let last = self.lines.last().map_or(&[][..], |line| &line.1).iter().step_by(2).zip(&ours.stretches);
        shapes += &canvas.dots(last.filter(|own| own.1.has_gap).map(|own| *own.0), Style::Gaps);
        for (colour, points) in &self.lines {
            shapes += &canvas.line(points, |_, _| true, &Style::Run(*colour).attributes());
        }
        shapes += &format!(r#"<path class="cursor" data-width="{}" d="M0 0V{}"/>"#, AREA[0], AREA[1]);
        canvas.svg(Some(["time (s)", &self.name]), legend, &shapes)
    }
}

/// All that is below `lo` or above `hi`.
fn beyond(canvas: &Canvas, [lo, hi]: [f64; 2], style: Style) -> String {
    canvas.shade(8.0, style, |[_, value]| value < lo || value > hi)
}

/// The range that they all have, if they have one.
fn shared(mut ranges: impl Iterator<Item = Option<[f64; 2]>>) -> Option<[f64; 2]> {
    let first = ranges.next()??;
    ranges.all(|range| range == Some(first)).then_some(first)
}

fn in_words(range: Option<[f64; 2]>) -> String {
    match range.map(|ends| ends.map(|end| end.is_finite().then(|| figure(end)))) {
        Some([Some(lo), Some(hi)]) => format!(" has the range {lo} to {hi}."),
        Some([Some(lo), None]) => format!(" has the lower limit {lo}."),
        Some([None, Some(hi)]) => format!(" has the upper limit {hi}."),
        _ => " is drawn with no range.".into(),
    }
}

impl Group {
    fn subject(&self) -> String {
        match self.name.split_once(" to ") {
            Some((first, last)) => format!("Each of the {} from `{first}` to `{last}`", self.members.len()),
            None => format!("`{}`", self.name),
        }
    }
}

impl Painter<'_> {
    /// The least of some barriers, in each of `runs`.
    fn least_of(&self, runs: &[Shown], name: &str, barriers: &[usize]) -> String {
        let line = |run: &Shown| {
            let range = |stretch: &Stretch| match *barriers {
                [only] => stretch.least_h[only],
                _ => [least(barriers.iter().map(|&index| stretch.least_h[index][0])); 2],
            };
            (run.colour, extremes(run.record, range))
        };
        let series = Series { name: name.into(), lines: runs.iter().map(line).collect(), levels: vec![0.0] };
        let legend = [self.legend(), vec![("Unsafe", Style::Unsafe)]].concat();
        series.svg(runs[runs.len() - 1].record, &legend, |canvas| beyond(canvas, [0.0, f64::INFINITY], Style::Unsafe))
    }

    /// The least of the user's constraints, in runs of the same controllers.
    pub fn least_h(&self, runs: &[Shown]) -> String {
        self.least_of(runs, "least h", &Vec::from_iter(self.plant.constraints()))
    }

    /// Each barrier and each entry of `ensures`. Of very many, only those that come closest.
    pub(crate) fn barriers(&self) -> Vec<Picture> {
        let mut groups = grouped(&self.plant.barriers.iter().map(|barrier| barrier.name.as_str()).collect::<Vec<_>>());
        let depth = |group: &Group| least(group.members.iter().map(|&index| self.ours.least_h(index)));
        if groups.len() > MOST_CHARTS {
            groups.sort_by(|a, b| depth(a).total_cmp(&depth(b)));
        }
        let picture = |group: &Group| Picture {
            svg: self.least_of(self.runs, &group.name, &group.members),
            caption: match group.members.len() {
                1 => format!("With this filter, the least value of {} is {}.", group.subject(), figure(depth(group))),
                count => format!(
                    "The least of these {count} at each time. With this filter, it falls to {}.",
                    figure(depth(group))
                ),
            },
            frames: Vec::new(),
        };
        groups.iter().take(MOST_CHARTS).map(picture).collect()
    }

    /// Each state, against its range.
    pub(crate) fn states(&self) -> Vec<Picture> {
        let states = &self.plant.description.states;
        let picture = |group: &Group| {
            let (is_single, first) = (group.members.len() == 1, group.members[0]);
            let runs = self.runs.iter().filter(|run| is_single || run.colour == Colour::Ours);
            let lines = runs.flat_map(|run| {
                group.members.iter().map(|&state| (run.colour, extremes(run.record, |own| own.world[state])))
            });
            let range = shared(group.members.iter().map(|&state| states[state].range.map(|range| range.ends)));
            let series = Series {
                name: group.name.clone(),
                lines: lines.collect(),
                levels: range.into_iter().flatten().collect(),
            };
            let shading = Shading::new(self, &Axes::of_state(first)).exact();
            let legend = [self.legend(), vec![("Unsafe", Style::Unsafe)]].concat();
            let svg = series.svg(self.ours, &legend, |canvas| {
                range.map_or(String::new(), |range| beyond(canvas, range, Style::OutOfRange))
                    + &canvas.shade(8.0, Style::Unsafe, |point| is_single && shading.is_always_unsafe(point))
            });
            Picture { svg, caption: group.subject() + &in_words(range), frames: Vec::new() }
        };
        grouped(&states.iter().map(|state| state.name.as_str()).collect::<Vec<_>>()).iter().map(picture).collect()
    }

    /// Each input as it was wanted and as it was sent, in the last run.
    pub(crate) fn inputs(&self) -> Vec<Picture> {
        let inputs = &self.plant.description.inputs;
        let picture = |group: &Group| {
            let wanted = group.members.iter().filter(|_| group.members.len() == 1);
            let wanted = wanted.map(|&input| (Colour::Nominal, extremes(self.ours, |own| own.nominal[input])));
            let sent = group.members.iter().map(|&input| (Colour::Ours, extremes(self.ours, |own| own.input[input])));
            let range = shared(group.members.iter().map(|&input| Some(inputs[input].range.ends)));
            let series = Series {
                name: group.name.clone(),
                lines: wanted.chain(sent).collect(),
                levels: range.into_iter().flatten().collect(),
            };
            let legend = [
                ("Nominal", Style::Run(Colour::Nominal)),
                ("Filtered", Style::Run(Colour::Ours)),
                ("No certificate", Style::Gaps),
            ];
            let svg = series.svg(self.ours, &legend, |canvas| {
                range.map_or(String::new(), |range| beyond(canvas, range, Style::OutOfRange))
            });
            Picture { svg, caption: group.subject() + &in_words(range), frames: Vec::new() }
        };
        grouped(&inputs.iter().map(|input| input.name.as_str()).collect::<Vec<_>>()).iter().map(picture).collect()
    }
}
