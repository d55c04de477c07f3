//! The model's text. A name from the file only ever stands in a comment.

mod dynamics;
mod formulas;

use std::path::Path;

use crate::barriers::Barriers;
use crate::cover::Sphere;
use crate::limits::Coordinate;
use crate::robot::Robot;
use crate::scenario::Scenario;
use crate::{Input, Options, quoted};
use formulas::{combination, figure, length, list, matrix, vector};

/// The error in a position, in radians or metres, and in a speed.
const STATE_ERRORS: [f64; 2] = [0.0002, 0.005];
/// The error in each kind of input, as a share of its limit.
const INPUT_ERRORS: [f64; 3] = [0.005, 0.005, 0.001];
/// A light wrist turns a small error in torque into a large acceleration. So that error is at most what would bring
/// its joint to full speed in this many seconds.
const DRIFT: f64 = 4.0;
const COMMENT_WIDTH: usize = 118;

pub struct Text<'a> {
    pub robot: &'a Robot,
    pub spheres: &'a [Sphere],
    pub barriers: &'a Barriers,
    pub scenario: &'a Scenario,
    pub options: &'a Options,
}

fn comment(text: &str) -> String {
    let mut lines = vec![String::from("#")];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < COMMENT_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("#   {word}")),
        }
    }
    lines.join("\n")
}

/// A key whose list has these lines.
fn block(key: &str, lines: impl IntoIterator<Item = String>) -> String {
    format!("{key} = [\n{}],", lines.into_iter().map(|line| format!("    {line}\n")).collect::<String>())
}

/// Indices, as a range if they are one.
fn indices(all: &[usize]) -> String {
    match *all {
        [first, .., last] if last - first + 1 == all.len() => format!("{first}..{}", last + 1),
        _ => list(all.iter().map(usize::to_string)),
    }
}

impl Text<'_> {
    fn has_speeds(&self) -> bool {
        self.options.input != Input::Velocity
    }

    fn has_balls(&self) -> bool {
        self.options.balls > 0 && !self.barriers.balls.is_empty()
    }

    /// Something for each coordinate, which is counted from 1.
    fn each(&self, entry: impl Fn(usize, &Coordinate) -> String) -> Vec<String> {
        (1..).zip(&self.robot.coordinates).map(|(index, own)| entry(index, own)).collect()
    }

    pub fn write(&self, urdf: &Path, notes: &[String]) -> String {
        let source = quoted(&urdf.file_name().unwrap_or_default().to_string_lossy());
        let input = ["velocities", "accelerations", "torques"][self.options.input as usize];
        let title = format!(
            "Imported from {source}. The inputs are the joints' {input}. Lengths are in metres, in the frame of the base."
        );
        let head = [&title].into_iter().chain(notes).map(|note| comment(note)).collect();
        let sections = [
            head,
            self.variables(),
            vec![block("constants", self.constants())],
            self.conditions(),
            self.settings(),
            self.run(),
        ];
        sections.map(|lines| lines.join("\n") + "\n").join("\n")
    }

    fn variables(&self) -> Vec<String> {
        let positions = self.each(|index, own| {
            let range = own.range.map_or("-pi..=pi".into(), |[lo, hi]| format!("{}..={}", length(lo), length(hi)));
            format!("q{index} in {range}, # {}", quoted(&own.name))
        });
        let either_way = |name: &str, limit: fn(&Coordinate) -> f64| {
            self.each(|index, own| format!("{name}{index} in -{0}..={0}", length(limit(own))))
        };
        let speeds = self.has_speeds().then(|| either_way("v", |own| own.speed).join(", ") + ",");
        let mut lines = vec![
            block("state", positions.into_iter().chain(speeds)),
            format!("input = {},", list(either_way("u", |own| own.input))),
        ];
        if self.has_balls() {
            let (far, largest) = (figure(1.5 * self.scenario.reach, 2), figure(0.2 * self.scenario.reach, 1));
            lines.extend([
                "# Each ball has a centre, a radius and a velocity, and may be pushed about.".into(),
                format!(
                    "parameters = [balls = [c[3] in -{far}..={far}, r in 0..={largest}, speed[3] in -0.2..=0.2; {}]],",
                    self.options.balls
                ),
                "disturbance = [push[3] in -0.5..=0.5],".into(),
                "rates = [c = speed, r = 0, speed = push],".into(),
            ]);
        }
        lines
    }

    fn constants(&self) -> Vec<String> {
        let mut lines = vec!["# The orientation R and the origin p of each link that moves.".to_owned()];
        for (index, joint) in self.robot.joints() {
            let (rotation, parts) = (matrix(&joint.rotation()), joint.translation());
            let offset =
                list((0..3).map(|axis| combination(parts.iter().map(|(part, name)| (part[axis], name.as_str())))));
            let frame = match (joint.parent, offset.as_str()) {
                (0, _) => format!("R{index} = {rotation}, p{index} = {offset}"),
                (parent, "[0, 0, 0]") => format!("R{index} = R{parent} @ {rotation}, p{index} = p{parent}"),
                (parent, _) => {
                    format!("R{index} = R{parent} @ {rotation}, p{index} = p{parent} + R{parent} @ {offset}")
                }
            };
            lines.push(format!("{frame}, # {}", quoted(&self.robot.bodies[index].name)));
        }
        lines.extend(["# The spheres.".into(), "centres = [".into()]);
        for own in self.spheres.chunk_by(|first, second| first.body == second.body) {
            let centre = |Sphere { body, centre, .. }: &Sphere| match body {
                0 => format!("{},", vector(&centre.coords)),
                _ => format!("p{body} + R{body} @ {},", vector(&centre.coords)),
            };
            lines.extend(
                own.chunks(3).map(|row| format!("    {}", row.iter().map(centre).collect::<Vec<_>>().join(" "))),
            );
        }
        lines.extend([
            "],".into(),
            format!("radii = {},", list(self.spheres.iter().map(|sphere| length(sphere.radius)))),
            "ground = 0,".into(),
        ]);
        if self.options.input == Input::Torque {
            lines.extend([dynamics::accelerations(self.robot), dynamics::holding(self.robot)].concat());
        }
        lines
    }

    fn conditions(&self) -> Vec<String> {
        let names = |name: &str| self.each(|index, _| format!("{name}{index}"));
        let rates = match self.options.input {
            Input::Velocity => names("u"),
            Input::Acceleration => [names("v"), names("u")].concat(),
            Input::Torque => [names("v"), names("a")].concat(),
        };
        let mut barriers = self.each(|index, own| {
            let (position, speed) = (format!("q{index}"), length(own.speed));
            let limits = own.range.map(|[lo, hi]| {
                let [low, high] = [[(1.0, &*position), (-lo, "")], [(hi, ""), (-1.0, &*position)]].map(combination);
                format!("low{index} = {low}, high{index} = {high},")
            });
            let speeds = self
                .has_speeds()
                .then(|| format!("back{index} = {speed} + v{index}, forth{index} = {speed} - v{index},"));
            limits.into_iter().chain(speeds).collect::<Vec<_>>().join(" ")
        });
        barriers.retain(|line| !line.is_empty());
        let Barriers { balls, floor, pairs, .. } = self.barriers;
        barriers.extend(
            (!floor.is_empty())
                .then(|| format!("floor = [centres[i, 2] - radii[i] - ground for i in {}],", indices(floor))),
        );
        barriers.extend(
            self.has_balls()
                .then(|| format!("ball = [norm(centres[i] - c) - radii[i] - r for i in {}],", indices(balls))),
        );
        barriers.extend(pairs.chunk_by(|first, second| first[1] == second[1]).map(|pairs| {
            let (own, others) = (pairs[0][1], indices(&pairs.iter().map(|pair| pair[0]).collect::<Vec<_>>()));
            format!("apart{own} = [norm(centres[{own}] - centres[j]) - radii[{own}] - radii[j] for j in {others}],")
        }));
        let backup = match self.options.input {
            Input::Velocity => format!("zeros({})", self.robot.coordinates.len()),
            Input::Acceleration => list(self.each(|index, _| format!("-20*v{index}"))),
            Input::Torque => {
                let inertias = self.robot.joint_inertias(&self.scenario.start);
                format!(
                    "holding - {}",
                    list(self.each(|index, _| format!("{}*v{index}", figure(10.0 * inertias[index - 1], 2))))
                )
            }
        };
        vec![
            format!("dynamics = {},", list(rates)),
            block("h", barriers),
            "gamma = 10,".into(),
            "# Where no input can be certified, as when a ball comes at a link that cannot get away, the robot stops."
                .into(),
            format!("backup = {backup},"),
        ]
    }

    fn settings(&self) -> Vec<String> {
        let errors = STATE_ERRORS
            .iter()
            .take(1 + usize::from(self.has_speeds()))
            .flat_map(|&error| self.each(move |_, _| length(error)));
        let inertias = self.robot.joint_inertias(&self.scenario.start);
        let input_error = |index: usize, own: &Coordinate| {
            let share = INPUT_ERRORS[self.options.input as usize] * own.input;
            // Dry friction is a torque that the filter does not know.
            let torque = share.min(inertias[index - 1] * own.speed / DRIFT) + 1.01 * own.friction;
            figure(if self.options.input == Input::Torque { torque } else { share }, 3)
        };
        let mut lines = vec![
            "# These are guesses. A certificate holds only if they are true of your robot, so put in its own.".into(),
            "period = 0.001,".into(),
            format!("state_error = {},", list(errors)),
            format!("input_error = {},", list(self.each(input_error))),
        ];
        lines.extend(self.has_balls().then(|| "parameter_error = [c = 0.001, speed = 0.01],".into()));
        lines
    }

    fn run(&self) -> Vec<String> {
        let Scenario { start, goal, ball, duration, .. } = self.scenario;
        let inertias = self.robot.joint_inertias(start);
        let nominal = self.each(|index, _| {
            let way = combination([(goal[index - 1], ""), (-1.0, &*format!("q{index}"))]);
            match self.options.input {
                Input::Velocity => format!("3*({way})"),
                Input::Acceleration => format!("16*({way}) - 8*v{index}"),
                Input::Torque => format!("{}*(25*({way}) - 10*v{index})", figure(inertias[index - 1], 2)),
            }
        });
        let holding = if self.options.input == Input::Torque { "holding + " } else { "" };
        let speeds = self.each(|_, _| "0".into()).into_iter().filter(|_| self.has_speeds());
        let mut lines = vec![
            "# What `cbf simulate` runs.".into(),
            format!("nominal = {holding}{},", list(nominal)),
            format!("start = {},", list(start.iter().copied().map(length).chain(speeds))),
            format!("duration = {duration},"),
        ];
        if let (Some(centre), true) = (ball.0, self.has_balls()) {
            let ([x, y, z], sway) = (
                [centre.x, centre.y, centre.z].map(|part| length((part * 1e3).round() / 1e3)),
                figure((ball.1 / 2.0).min(0.1), 1),
            );
            lines.push(format!(
                "values = [balls = [[{x}, {y}, {z} + {sway}*sin(t), {}, 0, 0, {sway}*cos(t)]]],",
                figure(ball.1, 1)
            ));
        }
        lines
    }
}
