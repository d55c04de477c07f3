//! The vertices of a COLLADA file, where its scene puts them. As in ROS, the file's unit counts and its `up_axis` does not.

use std::collections::HashMap;
use std::ptr;

use nalgebra::{Matrix4, Point3, RowVector4, Unit, Vector3};

use crate::quoted;
use crate::xml::{self, DEEPEST, Element};

/// In vertices. Nodes may use each other, so a short file could stand for any number of them.
const MOST_WORK: usize = 20_000_000;
const TRANSFORMS: [&str; 6] = ["matrix", "translate", "rotate", "scale", "lookat", "skew"];
/// The children of a node that have no shape.
const SHAPELESS: [&str; 5] = ["asset", "extra", "instance_camera", "instance_light", "evaluate_scene"];

/// Elements by their names and ids. Exporters give one id to a node and its geometry, or to a source in each geometry.
struct Ids<'a>(HashMap<(&'a str, &'a str), Vec<&'a Element>>);

impl<'a> Ids<'a> {
    fn within(scope: &'a Element) -> Self {
        let mut ids = HashMap::<_, Vec<_>>::new();
        for (id, element) in scope.descendants().filter_map(|own| Some((own.attribute("id")?, own))) {
            ids.entry((element.name.as_str(), id)).or_default().push(element);
        }
        Self(ids)
    }
}

/// The element of one of `kinds` that an attribute refers to, in the first of `scopes` that has any.
fn target<'a>(
    scopes: &[&Ids<'a>],
    from: &'a Element,
    attribute: &str,
    kinds: &[&'a str],
) -> Result<&'a Element, String> {
    let url = from.required(attribute)?;
    let id = url.trim().trim_start_matches('#');
    let found = scopes.iter().find_map(|ids| kinds.iter().find_map(|kind| ids.0.get(&(*kind, id))));
    match found.map_or(&[][..], Vec::as_slice) {
        [only] => Ok(only),
        [] => Err(from.fault(format_args!("refers to {}, but the file has no such <{}>", quoted(url), kinds[0]))),
        [first, second, ..] => Err(from.fault(format_args!(
            "refers to {}, which is the id of a {} on line {} and of one on line {}",
            quoted(url),
            first.tag(),
            first.line,
            second.line
        ))),
    }
}

fn whole(element: &Element, word: &str) -> Result<usize, String> {
    let value = word.trim().parse::<u32>().map(|own| own as usize);
    value.map_err(|_| element.fault(format_args!("has {}, which is not a count or an index", quoted(word))))
}

fn whole_attribute(element: &Element, name: &str) -> Result<Option<usize>, String> {
    element.attribute(name).map(|word| whole(element, word)).transpose()
}

fn inputs<'a>(parent: &'a Element, semantic: &'static str) -> impl Iterator<Item = &'a Element> {
    parent.all("input").filter(move |own| own.attribute("semantic") == Some(semantic))
}

/// Where x, y and z stand in each stride. A parameter with no name is stepped over.
fn columns(accessor: &Element) -> Result<[usize; 3], String> {
    let names = accessor.all("param").map(|own| own.attribute("name").unwrap_or_default().to_ascii_uppercase());
    let named: Vec<(usize, String)> = names.enumerate().filter(|own| !own.1.is_empty()).collect();
    // The standard goes by their order, and ROS by their names.
    let is_in_place = |(place, own): (usize, &(usize, String))| {
        ["X", "Y", "Z"].iter().position(|name| *name == own.1).is_none_or(|axis| axis == place)
    };
    match &named[..] {
        [] => Ok([0, 1, 2]),
        [x, y, z, ..] if named.iter().enumerate().all(is_in_place) => Ok([x.0, y.0, z.0]),
        _ => Err(accessor.fault("does not give X, Y and Z, in that order")),
    }
}

fn transform(element: &Element, numbers: &[f64]) -> Result<Matrix4<f64>, String> {
    match (element.name.as_str(), numbers) {
        ("matrix", _) if numbers.len() == 16 => Some(Matrix4::from_row_slice(numbers))
            .filter(|own| (own.row(3) - RowVector4::new(0.0, 0.0, 0.0, 1.0)).norm() < 1e-6)
            .ok_or_else(|| element.fault("has a last row other than 0 0 0 1")),
        ("translate", &[x, y, z]) => Ok(Matrix4::new_translation(&Vector3::new(x, y, z))),
        ("scale", &[x, y, z]) => Ok(Matrix4::new_nonuniform_scaling(&Vector3::new(x, y, z))),
        ("rotate", &[_, _, _, 0.0]) => Ok(Matrix4::identity()),
        ("rotate", &[x, y, z, degrees]) => Unit::try_new(Vector3::new(x, y, z), 0.0)
            .map(|axis| Matrix4::from_axis_angle(&axis, degrees.to_radians()))
            .ok_or_else(|| element.fault("has an axis of length 0")),
        ("lookat" | "skew", _) => Err(element.fault("is not read; export the mesh as STL")),
        _ => Err(element.fault(format_args!("cannot have {} numbers", numbers.len()))),
    }
}

struct Reader<'a> {
    ids: &'a Ids<'a>,
    /// The vertices of each geometry that has been read, in its own frame.
    geometries: HashMap<*const Element, Vec<Point3<f64>>>,
    points: Vec<Point3<f64>>,
    work: usize,
}

impl<'a> Reader<'a> {
    fn spend(&mut self, work: usize) -> Result<(), String> {
        self.work += work;
        (self.work <= MOST_WORK).then_some(()).ok_or("its scene is too large; export a simpler collision mesh".into())
    }

    fn numbers(&mut self, element: &Element) -> Result<Vec<f64>, String> {
        self.spend(element.text.len() / 16)?;
        element.numbers(&element.text)
    }

    fn positions(&mut self, source: &'a Element, scopes: &[&Ids<'a>]) -> Result<Vec<Point3<f64>>, String> {
        let (accessor, own) = (source.child("technique_common")?.child("accessor")?, Ids::within(source));
        let array = target(&[&[&own], scopes].concat(), accessor, "source", &["float_array", "int_array"])?;
        let (values, columns) = (self.numbers(array)?, columns(accessor)?);
        if let Some(count) = whole_attribute(array, "count")?.filter(|&count| count > values.len()) {
            return Err(array.fault(format_args!("declares {count} numbers, and holds {}", values.len())));
        }
        let stride = whole_attribute(accessor, "stride")?.unwrap_or(accessor.all("param").count().max(3));
        if stride <= columns[2] {
            return Err(accessor.fault("has a stride that is too short for X, Y and Z"));
        }
        let values = values.get(whole_attribute(accessor, "offset")?.unwrap_or(0)..).unwrap_or_default();
        // After an offset, the last stride ends early.
        let rows = values.chunks(stride).filter(|row| row.len() > columns[2]);
        let rows = rows.take(whole_attribute(accessor, "count")?.unwrap_or(usize::MAX));
        self.spend(values.len() / stride)?;
        Ok(rows.map(|row| columns.map(|column| row[column]).into()).collect())
    }

    /// Every kind of primitive lies within the hull of its positions, provided that each of its indices names one.
    fn geometry(&mut self, geometry: &'a Element) -> Result<Vec<Point3<f64>>, String> {
        let own = Ids::within(geometry);
        let (scopes, mut points, mut counts) = ([&own, self.ids], Vec::new(), HashMap::new());
        for part in &geometry.child("mesh")?.children {
            let offset = |input: &Element| Ok::<_, String>(whole_attribute(input, "offset")?.unwrap_or(0));
            let stride = 1 + part.all("input").try_fold(0, |most, own| offset(own).map(|own| own.max(most)))?;
            let lists: Vec<&Element> = part.descendants().filter(|own| ["p", "h"].contains(&&*own.name)).collect();
            let uses: Vec<&Element> = inputs(part, "VERTEX").chain(inputs(part, "POSITION")).collect();
            if uses.is_empty() && part.name != "extra" && (part.name == "vertices" || !lists.is_empty()) {
                return Err(part.fault("has no input of positions"));
            }
            for input in uses {
                let is_direct = input.attribute("semantic") == Some("POSITION");
                let kinds: &[&str] = if is_direct { &["source"] } else { &["vertices", "source"] };
                let mut source = target(&scopes, input, "source", kinds)?;
                if let Some(position) = inputs(source, "POSITION").next() {
                    source = target(&scopes, position, "source", &["source"])?;
                }
                let count = match counts.get(&ptr::from_ref(source)) {
                    Some(&count) => count,
                    None => {
                        let before = points.len();
                        points.extend(self.positions(source, &scopes)?);
                        *counts.entry(ptr::from_ref(source)).or_insert(points.len() - before)
                    }
                };
                for list in &lists {
                    self.spend(1 + list.text.len() / 16)?;
                    for word in list.text.split_whitespace().skip(offset(input)?).step_by(stride) {
                        if whole(list, word)? >= count {
                            return Err(list.fault(format_args!("uses the vertex {word}, but its source has {count}")));
                        }
                    }
                }
            }
        }
        Ok(points)
    }

    fn place(&mut self, geometry: &'a Element, placement: &Matrix4<f64>) -> Result<(), String> {
        let key = ptr::from_ref(geometry);
        if !self.geometries.contains_key(&key) {
            let points = self.geometry(geometry)?;
            self.geometries.insert(key, points);
        }
        self.spend(self.geometries[&key].len())?;
        self.points.extend(self.geometries[&key].iter().map(|point| placement.transform_point(point)));
        Ok(())
    }

    fn node(&mut self, node: &'a Element, mut placement: Matrix4<f64>, depth: usize) -> Result<(), String> {
        self.spend(100 + node.children.len())?;
        if depth > DEEPEST {
            return Err(node.fault(format_args!("is within itself, or within more than {DEEPEST} nodes")));
        }
        let children = node.children.iter().filter(|child| !SHAPELESS.contains(&&*child.name));
        let (transforms, content): (Vec<_>, Vec<_>) = children.partition(|child| TRANSFORMS.contains(&&*child.name));
        // A camera or a light may be placed in ways that a mesh never is.
        for own in transforms.into_iter().filter(|_| !content.is_empty()) {
            placement *= transform(own, &self.numbers(own)?)?;
        }
        content.into_iter().try_for_each(|own| match own.name.as_str() {
            "node" => self.node(own, placement, depth + 1),
            "instance_node" => self.node(target(&[self.ids], own, "url", &["node"])?, placement, depth + 1),
            "instance_geometry" => self.place(target(&[self.ids], own, "url", &["geometry"])?, &placement),
            "instance_controller" => Err(own.fault("is a skinned or morphed mesh; export it as STL")),
            _ => Err(own.fault("is not a part of a COLLADA node")),
        })
    }
}

/// The file's unit. The standard lets a part have its own, but ROS does not, so then the part's size is in doubt.
fn metres(root: &Element) -> Result<f64, String> {
    let size = |unit: &Element| match unit.numbers(unit.attribute("meter").unwrap_or("1"))?[..] {
        [metres] if metres > 0.0 => Ok(metres),
        _ => Err(unit.fault("needs one positive number for `meter`")),
    };
    let metres = root.all("asset").flat_map(|asset| asset.all("unit")).next().map_or(Ok(1.0), size)?;
    let sized = ["asset", "library_geometries", "library_nodes", "library_visual_scenes"];
    let parts = sized.into_iter().flat_map(|name| root.all(name)).flat_map(Element::descendants);
    for unit in parts.filter(|part| part.name == "asset").flat_map(|asset| asset.all("unit")) {
        if size(unit)? != metres {
            return Err(
                unit.fault("differs from the file's, and programs disagree on which counts; export the mesh as STL")
            );
        }
    }
    Ok(metres)
}

pub fn vertices(bytes: &[u8]) -> Result<Vec<Point3<f64>>, String> {
    let root = xml::parse(bytes)?;
    let (ids, placement) = (Ids::within(&root), Matrix4::new_scaling(metres(&root)?));
    let scene = target(&[&ids], root.child("scene")?.child("instance_visual_scene")?, "url", &["visual_scene"])?;
    let mut reader = Reader { ids: &ids, geometries: HashMap::new(), points: Vec::new(), work: 0 };
    reader.node(scene, placement, 0)?;
    Ok(reader.points)
}
