//! Which links share their spheres.
//!
//! A body is one part, unless links are kept apart. Then the two links of a joint may touch, but what is only fixed to
//! them may not. So each link that a joint leads to or from is a part, and the rest of its body is another.

use std::path::Path;

use crate::robot::{Part, Place, Robot};
use crate::solids::hull;
use crate::urdf::Link;
use crate::{Options, quoted};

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
        let hulls = link
            .collisions
            .iter()
            .map(|collision| hull(&link.name, collision, &placement, urdf, &options.packages, notes));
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
