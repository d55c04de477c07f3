//! The vertices of a COLLADA file, where its scene puts them.
//!
//! The mesh loader is not used for this format: it places a geometry only once, however often the scene uses it, and
//! spheres around the wrong points would not contain the link. As in ROS, the file's unit counts and its `up_axis` does not.

use std::collections::HashMap;

use nalgebra::{Matrix4, Point3, Unit, Vector3};
use roxmltree::{Document, Node};

use crate::document::{DEEPEST, root};
use crate::quoted;

/// Nodes may use each other, so a short file could stand for any number of points.
const MOST_WORK: usize = 20_000_000;

struct Reader<'a, 'x> {
    ids: HashMap<&'a str, Node<'a, 'x>>,
    points: Vec<Point3<f64>>,
    work: usize,
}

fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Result<Node<'a, 'x>, String> {
    node.children().find(|own| own.has_tag_name(name)).ok_or(format!("a <{}> has no <{name}>", node.tag_name().name()))
}

fn numbers(node: Node) -> Result<Vec<f64>, String> {
    let words = node.children().filter_map(|own| own.is_text().then(|| own.text())?).flat_map(str::split_whitespace);
    words.map(|word| word.parse().map_err(|_| format!("{} is not a number", quoted(word)))).collect()
}

fn transform(node: Node) -> Result<Matrix4<f64>, String> {
    let name = node.tag_name().name();
    if !["matrix", "translate", "rotate", "scale", "lookat", "skew"].contains(&name) {
        return Ok(Matrix4::identity());
    }
    match (name, &numbers(node)?[..]) {
        ("matrix", entries) if entries.len() == 16 => Ok(Matrix4::from_row_slice(entries)),
        ("translate", &[x, y, z]) => Ok(Matrix4::new_translation(&Vector3::new(x, y, z))),
        ("scale", &[x, y, z]) => Ok(Matrix4::new_nonuniform_scaling(&Vector3::new(x, y, z))),
        ("rotate", &[_, _, _, 0.0]) => Ok(Matrix4::identity()),
        ("rotate", &[x, y, z, degrees]) => {
            Ok(Matrix4::from_axis_angle(&Unit::new_normalize(Vector3::new(x, y, z)), degrees.to_radians()))
        }
        _ => Err(format!("its <{name}> cannot be read; export the mesh as STL")),
    }
}

impl<'a, 'x> Reader<'a, 'x> {
    fn target(&self, node: Node, attribute: &str) -> Result<Node<'a, 'x>, String> {
        let url = node.attribute(attribute).unwrap_or_default();
        self.ids
            .get(url.trim_start_matches('#'))
            .copied()
            .ok_or(format!("it refers to {}, which it does not hold", quoted(url)))
    }

    fn geometry(&mut self, geometry: Node, placement: &Matrix4<f64>) -> Result<(), String> {
        let mut inputs = child(child(geometry, "mesh")?, "vertices")?.children();
        let positions =
            inputs.find(|own| own.attribute("semantic") == Some("POSITION")).ok_or("a mesh has no positions")?;
        let accessor = child(child(self.target(positions, "source")?, "technique_common")?, "accessor")?;
        let [offset, stride] =
            ["offset", "stride"].map(|name| accessor.attribute(name).and_then(|own| own.parse().ok()));
        let values = numbers(self.target(accessor, "source")?)?;
        let points = values.get(offset.unwrap_or(0)..).unwrap_or(&[]).chunks_exact(stride.unwrap_or(3).max(3));
        self.work += values.len();
        self.points.extend(points.map(|own| placement.transform_point(&Point3::new(own[0], own[1], own[2]))));
        Ok(())
    }

    fn node(&mut self, node: Node, mut placement: Matrix4<f64>, depth: usize) -> Result<(), String> {
        // A camera or a light may be placed in ways that a mesh never is.
        let is_content = |own: &Node| {
            ["node", "instance_node", "instance_geometry", "instance_controller"].contains(&own.tag_name().name())
        };
        self.work += 100 + node.children().count();
        if depth > DEEPEST || self.work > MOST_WORK {
            return Err("its scene is too large or nested too deeply; export a simpler collision mesh".into());
        }
        if node.children().any(|own| is_content(&own)) {
            node.children().try_for_each(|own| transform(own).map(|own| placement *= own))?;
        }
        node.children().filter(is_content).try_for_each(|own| match own.tag_name().name() {
            "node" => self.node(own, placement, depth + 1),
            "instance_node" => self.node(self.target(own, "url")?, placement, depth + 1),
            "instance_geometry" => self.geometry(self.target(own, "url")?, &placement),
            _ => Err("it has a skinned mesh; export it as STL".into()),
        })
    }
}

pub fn vertices(bytes: &[u8]) -> Result<Vec<Point3<f64>>, String> {
    let text = root(bytes, |_| Ok(()))?;
    let document = Document::parse(&text).map_err(|cause| cause.to_string().escape_debug().to_string())?;
    let root = document.root_element();
    let metres =
        child(root, "asset").and_then(|asset| child(asset, "unit")).ok().and_then(|unit| unit.attribute("meter"));
    let metres = metres
        .map_or(Ok(1.0), |own| own.trim().parse().map_err(|_| format!("its unit {} is not a number", quoted(own))))?;
    let ids = root.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect();
    let mut reader = Reader { ids, points: Vec::new(), work: 0 };
    let scene = reader.target(child(child(root, "scene")?, "instance_visual_scene")?, "url")?;
    reader.node(scene, Matrix4::new_scaling(metres), 0)?;
    Ok(reader.points)
}
