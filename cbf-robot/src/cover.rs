//! Spheres that contain each part's collision geometry.
//!
//! Every point is nearest to one of the centres, so their Voronoi cells cover space. The part of a convex hull in a cell is a
//! polytope, which lies in any sphere that holds its vertices. That holds for any centres, so the search for good ones is not trusted.

use nalgebra::{Point3, Vector3};

use crate::Options;
use crate::polytope::{HalfSpace, Polytope, directions, principal_axes};
use crate::robot::Robot;

const SPHERES_PER_JOINT: usize = 3;
const MOST_SPHERES: usize = 256;
/// Past this many on one part, more cost time and gain little.
const MOST_ON_A_PART: usize = 16;
/// A sphere of the base costs a barrier for each that moves. Past this many barriers, a part of the base gets no more than a joint.
const MOST_BASE_PAIRS: usize = 200;
/// Centres and radii are whole multiples of this, in metres.
const GRID: f64 = 1e-4;
/// Room for the rounding of the meshes, of the clipping, and of the kinematics as they are written.
const SPARE: f64 = 2e-5;
const ROUNDS: usize = 10;
const VOLUME_SAMPLES: u16 = 8000;

#[derive(Clone, Copy)]
pub struct Sphere {
    pub part: usize,
    /// That of its part.
    pub body: usize,
    /// In the body's frame.
    pub centre: Point3<f64>,
    pub radius: f64,
}

/// The vertices of the hulls' parts in the cell of one of `centres`.
fn cell(hulls: &[Polytope], centres: &[Point3<f64>], own: usize) -> Vec<Point3<f64>> {
    let bisector = |other: &Point3<f64>| {
        let normal = (other - centres[own]).try_normalize(0.0)?;
        Some(HalfSpace { normal, offset: normal.dot(&(other.coords + centres[own].coords)) / 2.0 })
    };
    let cuts: Vec<HalfSpace> = centres.iter().filter_map(bisector).collect();
    hulls.iter().flat_map(|hull| hull.vertices_within(&cuts)).collect()
}

fn farthest(points: &[Point3<f64>], distance: impl Fn(&Point3<f64>) -> f64) -> Option<(f64, Point3<f64>)> {
    points.iter().map(|point| (distance(point), *point)).max_by(|first, second| first.0.total_cmp(&second.0))
}

/// A sphere around `points` that is nearly the least, by Bădoiu and Clarkson's steps towards the farthest one.
fn around((part, body): (usize, usize), points: &[Point3<f64>]) -> Option<Sphere> {
    let extreme = |direction: Vector3<f64>| Some(farthest(points, |point| direction.dot(&point.coords))?.1);
    let extremes: Vec<Point3<f64>> = directions(64).filter_map(extreme).collect();
    let mut centre = *extremes.first()?;
    for step in 2..300_u16 {
        centre += (farthest(&extremes, |point| (point - centre).norm_squared())?.1 - centre) / f64::from(step);
    }
    let centre = centre.map(|part| (part / GRID).round() * GRID);
    let radius = farthest(points, |point| (point - centre).norm())?.0;
    Some(Sphere { part, body, centre, radius: ((radius + SPARE) / GRID).ceil() * GRID })
}

/// Up to `count` spheres around one part. Centres start along its length, or far from each other, and move to their cells' middles.
fn fit(robot: &Robot, part: usize, count: usize) -> Vec<Sphere> {
    let (owner, hulls) = ((part, robot.parts[part].body), &robot.parts[part].hulls);
    let vertices: Vec<Point3<f64>> = hulls.iter().flat_map(|hull| hull.vertices_within(&[])).collect();
    let Some(whole) = around(owner, &vertices) else { return Vec::new() };
    let length = principal_axes(&vertices).column(0) * whole.radius;
    let in_line =
        (0..count).map(|index| whole.centre + length * ((2 * index + 1) as f64 / count as f64 - 1.0)).collect();
    let mut apart = vec![whole.centre];
    for _ in 0..count {
        let nearest = |point: &Point3<f64>| apart.iter().map(|own| (own - point).norm()).fold(f64::MAX, f64::min);
        apart.extend(farthest(&vertices, nearest).map(|own| own.1));
    }
    let mut best = vec![whole];
    for mut centres in [in_line, apart.split_off(1)].into_iter().filter(|_| count > 1) {
        for _ in 0..ROUNDS {
            let spheres: Vec<Sphere> =
                (0..centres.len()).filter_map(|own| around(owner, &cell(hulls, &centres, own))).collect();
            centres = spheres.iter().map(|sphere| sphere.centre).collect();
            let largest = |spheres: &[Sphere]| spheres.iter().map(|sphere| sphere.radius).fold(0.0, f64::max);
            if largest(&spheres) < largest(&best) {
                best = spheres;
            }
        }
    }
    best
}

fn distance(hulls: &[Polytope], point: &Point3<f64>) -> f64 {
    hulls.iter().map(|hull| hull.distance(point)).fold(f64::MAX, f64::min)
}

/// How far the spheres reach beyond the hulls, by sampling.
fn overhang(hulls: &[Polytope], spheres: &[Sphere]) -> f64 {
    let surface = spheres.iter().flat_map(|sphere| directions(200).map(|own| sphere.centre + own * sphere.radius));
    surface.map(|point| distance(hulls, &point)).fold(0.0, f64::max)
}

/// The volume of the spheres' union, and that of the hulls', by sampling.
fn volumes(hulls: &[Polytope], spheres: &[Sphere]) -> [f64; 2] {
    let (mut rng, mut volumes) = (fastrand::Rng::with_seed(0), [0.0; 2]);
    for (index, sphere) in spheres.iter().enumerate() {
        let share = (2.0 * sphere.radius).powi(3) / f64::from(VOLUME_SAMPLES);
        for _ in 0..VOLUME_SAMPLES {
            let point = sphere.centre + Vector3::from_fn(|_, _| sphere.radius * (2.0 * rng.f64() - 1.0));
            if spheres.iter().position(|sphere| (point - sphere.centre).norm() <= sphere.radius) == Some(index) {
                volumes[0] += share;
                volumes[1] += if distance(hulls, &point) == 0.0 { share } else { 0.0 };
            }
        }
    }
    volumes
}

/// The spheres in the order of their bodies, and a note on the room that they waste.
pub fn cover(robot: &Robot, options: &Options) -> Result<(Vec<Sphere>, String), String> {
    let (base, solid): (Vec<usize>, Vec<usize>) = (0..robot.parts.len()).partition(|&own| robot.parts[own].body == 0);
    let wanted = options.spheres.unwrap_or((SPHERES_PER_JOINT * robot.coordinates.len()).max(solid.len()));
    if solid.is_empty() {
        return Err("no link that moves has collision geometry, so there is nothing to protect".into());
    } else if !(solid.len()..=MOST_SPHERES).contains(&wanted) {
        return Err(format!("its links need from {} to {MOST_SPHERES} spheres, not {wanted}", solid.len()));
    }
    let fitted = |part: usize, count: usize| {
        let spheres = fit(robot, part, count);
        (count, overhang(&robot.parts[part].hulls, &spheres), spheres)
    };
    let mut fits: Vec<(usize, f64, Vec<Sphere>)> = solid.iter().map(|&part| fitted(part, 1)).collect();
    while fits.iter().map(|fit| fit.2.len()).sum::<usize>() < wanted {
        // A thick link's overhang soon stops falling, so it must not take every sphere.
        let need = |index: &usize| fits[*index].1 / (fits[*index].0 as f64).sqrt();
        let open = (0..fits.len()).filter(|&index| fits[index].0 < MOST_ON_A_PART);
        let Some(index) = open.max_by(|first, second| need(first).total_cmp(&need(second))) else { break };
        let (count, more) = (fits[index].0 + 1, fitted(solid[index], fits[index].0 + 1));
        let total = fits.iter().map(|fit| fit.2.len()).sum::<usize>() - fits[index].2.len() + more.2.len();
        fits[index] = if total <= wanted { more } else { (count, fits[index].1, fits[index].2.clone()) };
    }
    let each = solid.iter().zip(&fits).map(|(&part, fit)| volumes(&robot.parts[part].hulls, &fit.2));
    let [outer, inner] = each.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
    let (worst, part) = fits
        .iter()
        .zip(&solid)
        .fold((0.0, solid[0]), |worst, (fit, &part)| if fit.1 > worst.0 { (fit.1, part) } else { worst });
    let moving = fits.into_iter().flat_map(|fit| fit.2).collect::<Vec<_>>();
    let note = format!(
        "{} spheres contain the links that move. They fill {:.1} litres, where the convex hulls of the collision shapes fill {:.1}, \
         and reach about {:.0} mm beyond those at most, at the link {}.",
        moving.len(),
        1e3 * outer,
        1e3 * inner,
        1e3 * worst,
        robot.parts[part].label()
    );
    let most = (MOST_BASE_PAIRS / moving.len()).clamp(SPHERES_PER_JOINT, MOST_ON_A_PART);
    let still = |part: usize| fit(robot, part, (SPHERES_PER_JOINT * robot.parts[part].names.len()).min(most));
    Ok((base.into_iter().flat_map(still).chain(moving).collect(), note))
}
