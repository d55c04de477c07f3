//! A robot's bodies among its obstacles, at each instant.

use cbf_codegen::host::{counted, figure};

use super::bodies::{Bodies, Placed};
use super::canvas::{Canvas, Pixel, disc, distance, on_equal_axes, path, side, text};
use super::style::Style;
use super::tubes::Projection;
use super::{OF_TUBES, Painter, Picture};
use crate::record::Moment;

const MOST_MAPS: usize = 4;
const WIDTH: f64 = 410.0;
/// A body is drawn at least this many pixels across its radius.
const LEAST_RADIUS: f64 = 3.0;
const TRAIL: &str = r##"class="trail" fill="none" stroke="#005eaa" stroke-opacity="0.45""##;

/// The directions to the right, upward and towards the viewer.
#[derive(Clone, Copy)]
struct Camera([[f64; 3]; 3]);

impl Camera {
    const ABOVE: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    fn new(azimuth: f64, elevation: f64) -> Self {
        let ((sin, cos), (rise, run)) = (azimuth.to_radians().sin_cos(), elevation.to_radians().sin_cos());
        Self([[-sin, cos, 0.0], [-rise * cos, -rise * sin, run], [run * cos, run * sin, rise]])
    }

    fn along(self, axis: usize, point: [f64; 3]) -> f64 {
        self.0[axis].iter().zip(point).map(|(part, coordinate)| part * coordinate).sum()
    }

    fn see(self, point: [f64; 3]) -> [f64; 2] {
        [0, 1].map(|axis| self.along(axis, point))
    }

    /// How far the robot seems to be inside an obstacle, as a share of their radii.
    fn overlap(self, bodies: &[Placed]) -> f64 {
        let obstacles = || bodies.iter().filter(|body| !body.is_robot);
        let overlap = |(own, other): (&Placed, &Placed)| {
            1.0 - distance(self.see(own.centre), self.see(other.centre)) / (own.radius + other.radius)
        };
        let pairs =
            bodies.iter().filter(|body| body.is_robot).flat_map(|body| obstacles().map(move |other| (body, other)));
        pairs.map(overlap).fold(0.0, f64::max)
    }

    /// The view that shows the gap at the closest call, hides little at other times, and spreads the bodies out.
    fn clearest(frames: &[Vec<Placed>], closest: usize) -> Self {
        let some = || frames.iter().step_by(5);
        let spread = |camera: Self| {
            let [left, right] = side(some().flatten().map(|own| camera.along(0, own.centre)), [].into_iter());
            (right - left).ln()
        };
        let merit = |camera: Self| {
            let hidden = some().map(|bodies| camera.overlap(bodies)).sum::<f64>() / some().count() as f64;
            let now = camera.overlap(&frames[closest]);
            (spread(camera) - 5.0 * hidden - 100.0 * now - f64::from(now > 0.0) - camera.0[2][2], camera)
        };
        let cameras =
            (0..120).flat_map(|turn| (1..=12).map(move |rise| Self::new(f64::from(3 * turn), f64::from(5 * rise))));
        cameras.map(merit).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Self::ABOVE, |best| best.1)
    }
}

/// The directions of the axes from the origin, which also give the scale.
fn triad(canvas: &Canvas, camera: Camera) -> (String, f64) {
    let length = 10_f64.powf((0.3 * (canvas.view[0][1] - canvas.view[0][0])).log10().floor());
    let origin = canvas.place([0.0; 2]);
    let is_in_view = (0..2).all(|axis| (20.0..canvas.area[axis] - 20.0).contains(&origin[axis]));
    let foot = if is_in_view { origin } else { [0.15 * canvas.area[0], 0.85 * canvas.area[1]] };
    let axis = |(axis, name): (usize, &str)| {
        let tip = canvas.place(camera.see([0, 1, 2].map(|own| f64::from(own == axis) * length)));
        let tip = [0, 1].map(|own| foot[own] + tip[own] - origin[own]);
        path([&[foot, tip][..]], r##"stroke="#777""##) + &text([tip[0] + 3.0, tip[1] + 4.0], name, r##"fill="#555""##)
    };
    (["x", "y", "z"].into_iter().enumerate().map(axis).collect(), length)
}

impl Painter<'_> {
    /// The bodies in the last run.
    pub(super) fn scene(&self, bodies: &Bodies) -> Picture {
        let placed: Vec<Vec<Placed>> = self.frames.iter().map(|frame| bodies.at(&frame.world)).collect();
        let camera = if bodies.is_flat { Camera::ABOVE } else { Camera::clearest(&placed, self.closest) };
        let view = [0, 1].map(|axis| {
            let ends = |is_robot: bool| {
                let wanted = placed.iter().flatten().filter(move |own| own.is_robot == is_robot);
                wanted.flat_map(move |own| [-1.0, 1.0].map(|sign| camera.along(axis, own.centre) + sign * own.radius))
            };
            side(ends(true), ends(false))
        });
        let (area, view) = on_equal_axes(if bodies.is_flat { WIDTH } else { WIDTH + 70.0 }, view);
        let (canvas, scale) = (Canvas { area, view }, area[0] / (view[0][1] - view[0][0]));
        let pixel = |placed: &Placed| canvas.place(camera.see(placed.centre));

        // In the plane each robot has a trail. In space only the part that goes furthest does.
        let travel = |body: usize| {
            placed.windows(2).map(|pair| distance(pixel(&pair[0][body]), pixel(&pair[1][body]))).sum::<f64>()
        };
        let robots = (0..placed[0].len()).filter(|&body| placed[0][body].is_robot);
        let leader = robots.clone().max_by(|&a, &b| travel(a).total_cmp(&travel(b)));
        let way = |body: usize| {
            (body, self.ours.moments.iter().map(|moment| camera.see(bodies.centre(body, &moment.world))).collect())
        };
        let ways: Vec<(usize, Vec<[f64; 2]>)> =
            robots.filter(|&body| bodies.is_flat || Some(body) == leader).map(way).collect();
        let is_fixed = |(body, own): (usize, &Placed)| {
            own.is_robot
                || placed
                    .iter()
                    .all(|all| all[body].centre == own.centre && scale * (all[body].radius - own.radius).abs() < 0.5)
        };
        let has_whole_paths = bodies.is_flat && placed[0].iter().enumerate().all(is_fixed);

        let projections = ways.iter().filter(|_| bodies.is_flat);
        let projections: Vec<_> =
            projections.map(|&(body, _)| (body, Projection::new(self, &canvas, bodies.terms(body)))).collect();
        let is_clear = |all: &[Placed], place: Pixel| {
            all.iter().all(|own| own.is_robot || distance(place, pixel(own)) > scale * own.radius)
        };
        let frame = |(moment, all): (&&Moment, &Vec<Placed>)| {
            let tail = |(body, way): &(usize, Vec<[f64; 2]>)| {
                self.ours.tail(
                    moment,
                    pixel(&all[*body]),
                    |earlier| canvas.place(way[earlier]),
                    |place| is_clear(all, place),
                )
            };
            let tails: Vec<_> = ways.iter().filter(|_| !has_whole_paths).map(tail).collect();
            let mut order: Vec<&Placed> =
                all.iter().filter(|own| own.centre.iter().all(|part| part.is_finite())).collect();
            order.sort_by(|a, b| camera.along(2, a.centre).total_cmp(&camera.along(2, b.centre)));
            let body = |placed: &Placed| {
                let style = if placed.is_robot { Style::Robot } else { Style::Obstacle };
                disc(
                    pixel(placed),
                    (scale * placed.radius).max(LEAST_RADIUS),
                    if placed.is_touching { Style::Touching } else { style },
                )
            };
            let tubes = projections.iter().map(|(body, own)| own.tubes(moment, scale * all[*body].radius));
            let nose = |(body, own): &(usize, Projection)| {
                own.nose(moment, pixel(&all[*body]), (scale * all[*body].radius).max(3.0 * LEAST_RADIUS))
            };
            let shapes = tubes.chain([path(tails.iter().map(Vec::as_slice), TRAIL)]).chain(order.into_iter().map(body));
            shapes.chain(projections.iter().map(nose)).collect::<String>()
        };
        let frames: Vec<String> = self.frames.iter().zip(&placed).map(frame).collect();

        let time = figure(self.frames[self.closest].time);
        let mut caption =
            format!("The bodies that the barriers keep apart, at t = {{{time}}} s. Any that touch turn dark red.");
        let is_joined = |from, to| self.ours.joins(from, to, |place| is_clear(&placed[0], place));
        let paths = ways.iter().filter(|_| has_whole_paths);
        let mut shapes: String = paths.map(|path| canvas.line(&path.1, is_joined, TRAIL)).collect();
        shapes += &format!(r#"<g class="moment">{}</g>"#, frames[self.closest]);
        if has_whole_paths {
            caption += " The lines are their paths over the whole run, which cross at different times.";
        } else if !bodies.is_flat {
            let (axes, length) = triad(&canvas, camera);
            shapes += &axes;
            caption += &format!(
                " Others that overlap lie one behind the other. Each axis has a length of {}.",
                figure(length)
            );
        }

        caption.extend(self.filter.as_ref().filter(|_| bodies.is_flat).map(|_| OF_TUBES));
        let nearest = bodies.others.iter().min_by(|&&a, &&b| self.ours.least_h(a).total_cmp(&self.ours.least_h(b)));
        caption.extend(nearest.map(|&own| match (&self.plant.barriers[own].name, bodies.others.len() - 1) {
            (name, 0) => format!(" This picture leaves out `{name}`."),
            (name, more) => format!(" This picture leaves out `{name}` and {}.", counted(more, "other barrier")),
        }));

        let legend = [("Robot", Style::Robot), ("Obstacle", Style::Obstacle), ("Touching", Style::Touching)];
        let legend = [legend.into(), self.legend_of_tubes()].concat();
        Picture { svg: canvas.svg(bodies.is_flat.then_some(["x", "y"]), &legend, &shapes), caption, frames }
    }
}

impl Painter<'_> {
    /// Where things are: the robot's bodies if it has several, with any obstacles that those leave out, and else a few planes.
    pub fn maps(&self) -> Vec<Picture> {
        let bodies = Bodies::new(self);
        // Bodies show no wall, and tubes are worth seeing at those too.
        let axes = bodies
            .as_ref()
            .filter(|_| self.filter.is_none())
            .map_or_else(|| self.axes(), |own| self.obstacle_axes(own.others.clone()));
        // A plane with nothing shaded says less than the charts of the states, unless it holds them all.
        let is_shaded =
            |own: &Picture| [Style::Unsafe, Style::Kept].iter().any(|style| own.svg.contains(&style.attributes()));
        let planes = axes.iter().flat_map(|axes| self.planes(axes));
        let planes = planes.filter(|plane| self.state_terms.len() == 2 || is_shaded(plane));
        bodies.iter().map(|body| self.scene(body)).chain(planes).take(MOST_MAPS).collect()
    }
}
