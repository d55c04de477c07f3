//! Which links share their spheres.
//!
//! A body is one part, unless links are kept apart. Then the two links of a joint may touch, but what is only fixed to
//! them may not. So each link that a joint leads to or from is a part, and the rest of its body is another.

use std::path::Path;

use crate::polytope::Polytope;
use crate::robot::{Place, Robot};
use crate::solids::hull;
use crate::urdf::Link;
use crate::{Options, quoted};

pub struct Part {
    pub body: usize,
    /// The link, if the part is one that a joint leads to or from.
    jointed: Option<String>,
    /// Those of its links, or that of its body if it is all of one.
    pub names: Vec<String>,
    pub hulls: Vec<Polytope>,
}

impl Part {
    /// What notes call it.
    pub fn label(&self) -> String {
        self.names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join("+")
    }

    /// Whether this is the link that a joint leads from, and `child` the one that it leads to.
    pub fn is_jointed_to(&self, child: &Self, robot: &Robot) -> bool {
        let body = &robot.bodies[child.body];
        child.jointed.as_ref() == Some(&body.name)
            && body.joint.as_ref().is_some_and(|joint| self.jointed.as_ref() == Some(&joint.parent_link))
    }
}

/// The parts that have collision shapes, in the order of their bodies.
pub fn gather(
    robot: &Robot,
    links: &[(&Link, Place)],
    urdf: &Path,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Vec<Part>, String> {
    let mut parts: Vec<Part> = Vec::new();
    // The base's shapes matter only to the other links.
    for &(link, (body, placement)) in links.iter().filter(|(_, place)| place.0 > 0 || options.self_collision) {
        let name = quoted(&link.name);
        if link.collisions.is_empty() {
            let note = format!("The link {name} is drawn but has no collision geometry, so nothing protects it.");
            notes.extend(link.is_drawn.then_some(note));
            continue;
        }
        let hulls = link.collisions.iter().map(|own| hull(&link.name, own, &placement, urdf, &options.packages, notes));
        let hulls = hulls.collect::<Result<Vec<_>, _>>().map_err(|cause| format!("in the link {name}, {cause}"))?;
        let is_jointed =
            robot.joints().any(|(child, joint)| [&robot.bodies[child].name, &joint.parent_link].contains(&&link.name));
        let jointed = (options.self_collision && is_jointed).then(|| link.name.clone());
        match parts.iter_mut().find(|part| part.body == body && part.jointed == jointed) {
            Some(part) => {
                part.hulls.extend(hulls);
                part.names.extend(options.self_collision.then(|| link.name.clone()));
            }
            None => {
                let name = if options.self_collision { &link.name } else { &robot.bodies[body].name };
                parts.push(Part { body, jointed, names: vec![name.clone()], hulls });
            }
        }
    }
    parts.sort_by_key(|part| part.body);
    Ok(parts)
}
