//! Convex polytopes, as half-spaces with the polygon that each contributes to the boundary.

use nalgebra::{Matrix3, Point3, UnitQuaternion, Vector3};

/// How many directions bound a shape, besides its own axes.
const DIRECTIONS: u16 = 160;
/// In metres. A point this far outside a half-space counts as inside, so rounding only ever enlarges a polytope.
const TOLERANCE: f64 = 1e-8;

/// The points x with `normal`·x ≤ `offset`. The normal has length 1.
#[derive(Clone, Copy)]
pub struct HalfSpace {
    pub normal: Vector3<f64>,
    pub offset: f64,
}

impl HalfSpace {
    fn excess(&self, point: &Point3<f64>) -> f64 {
        self.normal.dot(&point.coords) - self.offset
    }

    /// The part of a convex polygon that is inside.
    fn clip(&self, polygon: Vec<Point3<f64>>) -> Vec<Point3<f64>> {
        if polygon.iter().all(|corner| self.excess(corner) <= TOLERANCE) {
            return polygon;
        }
        let mut clipped = Vec::new();
        for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [first, second] = [from, to].map(|corner| self.excess(corner) - TOLERANCE);
            clipped.extend((first <= 0.0).then_some(*from));
            clipped
                .extend(((first <= 0.0) != (second <= 0.0)).then(|| from + (to - from) * (first / (first - second))));
        }
        clipped
    }
}

/// Directions that are spread evenly over the sphere, along a golden spiral.
pub fn directions(count: u16) -> impl Iterator<Item = Vector3<f64>> + Clone {
    (0..count).map(move |index| {
        let (height, angle) =
            (1.0 - (2.0 * f64::from(index) + 1.0) / f64::from(count), 2.399_963_229_728_653 * f64::from(index));
        let width = (1.0 - height * height).sqrt();
        Vector3::new(width * angle.cos(), width * angle.sin(), height)
    })
}

/// The directions in which some points spread, as columns. The widest comes first.
pub fn principal_axes(points: &[Point3<f64>]) -> Matrix3<f64> {
    let mean = points.iter().map(|point| point.coords).sum::<Vector3<f64>>() / points.len() as f64;
    let spread =
        points.iter().map(|point| (point.coords - mean) * (point.coords - mean).transpose()).sum::<Matrix3<f64>>();
    let (eigen, mut order) = (spread.symmetric_eigen(), [0, 1, 2]);
    order.sort_by(|&first, &second| eigen.eigenvalues[second].total_cmp(&eigen.eigenvalues[first]));
    Matrix3::from_columns(&order.map(|index| eigen.eigenvectors.column(index).into_owned()))
}

#[derive(Clone)]
pub struct Polytope {
    faces: Vec<(HalfSpace, Vec<Point3<f64>>)>,
    /// No point of it is further than this from the origin.
    reach: f64,
}

impl Polytope {
    /// One that contains everything within `radius` of the convex hull of `points`, and so any solid that has those for vertices.
    /// Each half-space is placed by all the points, so a poor choice of directions costs only room.
    pub fn around(points: &[Point3<f64>], radius: f64, orientation: &UnitQuaternion<f64>) -> Self {
        let support = |normal: Vector3<f64>| {
            points.iter().map(|point| normal.dot(&point.coords)).fold(f64::MIN, f64::max) + radius
        };
        let principal = principal_axes(points);
        // A long shape needs more directions across it than along it.
        let widths = Vector3::from_fn(|axis, _| {
            let direction = principal.column(axis).into_owned();
            support(direction) + support(-direction) + 1e-4
        });
        let spread = directions(DIRECTIONS).map(|own| (principal * own.component_div(&widths)).normalize());
        let frames = [orientation.to_rotation_matrix().into_inner(), principal];
        let axes = frames.iter().flat_map(|frame| frame.column_iter()).flat_map(|axis| [axis.into_owned(), -axis]);
        let sides = axes.chain(spread).map(|normal| HalfSpace { normal, offset: support(normal) + 100.0 * TOLERANCE });
        // The box along its own axes is within this.
        let reach = 2.0 * (points.iter().map(|point| point.coords.norm()).fold(0.0, f64::max) + radius) + 1e-3;
        let sides: Vec<HalfSpace> = sides.collect();
        let faces = sides.iter().map(|side| (*side, face(side, reach, sides.iter())));
        Self { faces: faces.filter(|(_, polygon)| !polygon.is_empty()).collect(), reach }
    }

    /// The vertices of its part within all of `cuts`. The part is their convex hull.
    pub fn vertices_within(&self, cuts: &[HalfSpace]) -> Vec<Point3<f64>> {
        let old =
            self.faces.iter().map(|(_, polygon)| cuts.iter().fold(polygon.clone(), |polygon, cut| cut.clip(polygon)));
        let new = cuts.iter().map(|cut| face(cut, self.reach, self.faces.iter().map(|face| &face.0).chain(cuts)));
        old.chain(new).flatten().collect()
    }

    /// How far a point is outside the face that it is furthest outside of. That is about its distance.
    pub fn distance(&self, point: &Point3<f64>) -> f64 {
        self.faces.iter().map(|(side, _)| side.excess(point)).fold(0.0, f64::max)
    }
}

/// The part of a half-space's plane that is within all `sides`, where that is within `reach` of the origin.
fn face<'a>(plane: &HalfSpace, reach: f64, sides: impl Iterator<Item = &'a HalfSpace>) -> Vec<Point3<f64>> {
    let across = plane.normal.cross(&Vector3::ith(plane.normal.iamin(), 1.0)).normalize() * 2.0 * reach;
    let along = plane.normal.cross(&across);
    let square = [across, along, -across, -along].map(|corner| Point3::from(plane.normal * plane.offset + corner));
    sides.fold(square.into(), |polygon, side| side.clip(polygon))
}
