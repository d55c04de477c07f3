//! The elements and attributes of URDF. Any other is named in a note, since it may be a slip that moves a link or drops a limit.

use std::collections::BTreeMap;

use crate::quoted;
use crate::xml::Element;

/// Each element that is looked into, with its attributes and its children.
/// A child that has no row neither shapes a link nor bounds a joint.
const VOCABULARY: [(&str, &str, &str); 22] = [
    ("robot", "name version", "link joint material transmission gazebo"),
    ("link", "name type", "inertial collision visual"),
    ("inertial", "", "origin mass inertia"),
    ("mass", "value", ""),
    ("inertia", "ixx ixy ixz iyy iyz izz", ""),
    ("collision", "name", "origin geometry material"),
    ("origin", "xyz rpy quat_xyzw", ""),
    ("geometry", "name", "box cylinder capsule sphere mesh"),
    ("box", "size", ""),
    ("cylinder", "radius length", ""),
    ("capsule", "radius length", ""),
    ("sphere", "radius", ""),
    ("mesh", "filename scale", ""),
    ("joint", "name type", "parent child origin axis limit safety_controller mimic dynamics calibration"),
    ("parent", "link", ""),
    ("child", "link", ""),
    ("axis", "xyz", ""),
    ("limit", "lower upper velocity effort acceleration deceleration jerk", ""),
    ("safety_controller", "soft_lower_limit soft_upper_limit k_position k_velocity", ""),
    ("mimic", "joint multiplier offset", ""),
    ("dynamics", "damping friction", ""),
    ("calibration", "rising falling reference_position", ""),
];
const XACRO: &str = "is xacro, not URDF; expand it first, as in `xacro robot.urdf.xacro > robot.urdf`";

/// Adds the line of each thing that is not in the vocabulary.
fn look_into(element: &Element, unknown: &mut BTreeMap<String, Vec<usize>>) -> Result<(), String> {
    let Some((_, attributes, children)) = VOCABULARY.iter().find(|row| row.0 == element.name) else { return Ok(()) };
    let is_among = |names: &str, name: &str| names.split_whitespace().any(|own| own == name);
    let add = |unknown: &mut BTreeMap<_, Vec<_>>, what: String, line| {
        unknown.entry(format!("{what} in {}", element.tag())).or_default().push(line);
    };
    for (name, value) in &element.attributes {
        if element.name != "robot" && (value.contains("${") || value.contains("$(")) {
            return Err(element.fault(XACRO));
        } else if !(is_among(attributes, name) || name.starts_with("xml") || name.starts_with("xsi:")) {
            add(unknown, format!("the attribute {}", quoted(name)), element.line);
        }
    }
    // A tag that has lost its `<` is text.
    if !element.text.trim().is_empty() {
        add(unknown, format!("the text {}", quoted(element.text.trim())), element.line);
    }
    for child in &element.children {
        if child.name == "visual" && child.descendants().any(|own| own.name == "collision") {
            add(unknown, "<collision> within <visual>".into(), child.line);
        }
        match is_among(children, &child.name) {
            true => look_into(child, unknown)?,
            false => add(unknown, child.tag(), child.line),
        }
    }
    Ok(())
}

/// A note on all that is not read, if there is any. Xacro is refused.
pub fn skipped(robot: &Element) -> Result<Option<String>, String> {
    if let Some(element) = robot.descendants().find(|own| own.name.starts_with("xacro:")) {
        return Err(element.fault(XACRO));
    }
    let mut unknown = BTreeMap::new();
    look_into(robot, &mut unknown)?;
    let entry = |(what, lines): (&String, &Vec<usize>)| match lines.len() - 1 {
        0 => format!("{what} on line {}", lines[0]),
        more => format!("{what} on line {} and {more} more", lines[0]),
    };
    let entries: Vec<String> = unknown.iter().map(entry).collect();
    Ok((!entries.is_empty()).then(|| format!("These are not known, so they were skipped: {}.", entries.join("; "))))
}
