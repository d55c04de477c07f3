//! The order of a URDF file's links and of the joints that mimic others. Anything but a tree is refused.

use std::collections::{BTreeMap, BTreeSet};

use crate::urdf::{Joint, Link, Urdf};
use crate::{Options, quoted};

const MOST_LINKS: usize = 1000;
const MOST_SHAPES: usize = 500;

/// The links from the root outward, each with the joint above it. A link's children are in the order of the file.
pub fn outward(urdf: &Urdf) -> Result<Vec<(&Link, Option<&Joint>)>, String> {
    let shapes: usize = urdf.links.iter().map(|link| link.collisions.len()).sum();
    if urdf.links.len().max(urdf.joints.len()) > MOST_LINKS || shapes > MOST_SHAPES {
        return Err(format!("it has more than the limit of {MOST_LINKS} links or {MOST_SHAPES} collision shapes"));
    }
    let (mut links, mut parents, mut names) = (BTreeMap::new(), BTreeMap::new(), BTreeSet::new());
    if let Some(twice) = urdf.links.iter().find(|link| links.insert(&link.name, *link).is_some()) {
        return Err(format!("two links are called {}", quoted(&twice.name)));
    }
    for joint in &urdf.joints {
        let name = quoted(&joint.name);
        if let Some(link) = [&joint.parent, &joint.child].into_iter().find(|link| !links.contains_key(link)) {
            return Err(format!("the joint {name} names the link {}, which is not in the file", quoted(link)));
        } else if !names.insert(&joint.name) {
            return Err(format!("two joints are called {name}"));
        } else if let Some(other) = parents.insert(&joint.child, joint) {
            let (link, other) = (quoted(&joint.child), quoted(&other.name));
            return Err(format!(
                "the joints {other} and {name} both lead to the link {link}, which makes a closed chain; only a tree can be imported"
            ));
        }
    }
    let mut pending: Vec<_> =
        urdf.links.iter().filter(|link| !parents.contains_key(&link.name)).map(|link| (link, None)).collect();
    if let [(first, _), (second, _), ..] = pending[..] {
        return Err(format!(
            "no joints connect the links {} and {}; fix one to the other",
            quoted(&first.name),
            quoted(&second.name)
        ));
    }
    let mut order = Vec::new();
    while let Some((link, joint)) = pending.pop() {
        order.push((link, joint));
        let children = urdf.joints.iter().rev().filter(|joint| joint.parent == link.name);
        pending.extend(children.map(|joint| (links[&joint.child], Some(joint))));
    }
    match urdf.links.iter().find(|link| order.iter().all(|own| own.0.name != link.name)) {
        Some(link) => {
            Err(format!("the link {} is in or behind a closed chain; only a tree can be imported", quoted(&link.name)))
        }
        None => Ok(order),
    }
}

/// The joint that one follows in the end, with its factor and offset. A locked joint follows none.
pub fn leader<'a>(urdf: &'a Urdf, mut joint: &'a Joint, options: &Options) -> Result<(&'a Joint, f64, f64), String> {
    let (mut factor, mut offset) = (1.0, 0.0);
    for _ in 0..=urdf.joints.len() {
        let Some(mimic) = joint.mimic.as_ref().filter(|_| options.locked.iter().all(|own| own.0 != joint.name)) else {
            return Ok((joint, factor, offset));
        };
        (factor, offset) = (factor * mimic.multiplier, offset + factor * mimic.offset);
        let missing =
            format!("the joint {} mimics {}, which is not in the file", quoted(&joint.name), quoted(&mimic.joint));
        joint = urdf.joints.iter().find(|joint| joint.name == mimic.joint).ok_or(missing)?;
    }
    Err(format!("the joint {} mimics itself", quoted(&joint.name)))
}
