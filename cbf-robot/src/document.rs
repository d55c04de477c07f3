//! Reading files, and refusing those that would exhaust a parser.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use cbf_codegen::host::ModelFile;
use quick_xml::events::Event;

const MEBIBYTE: u64 = 1 << 20;
const LARGEST_URDF: u64 = 4 * MEBIBYTE;
pub const LARGEST_MESH: u64 = 128 * MEBIBYTE;
/// XML elements inside one another.
pub const DEEPEST: usize = 64;

pub fn read(path: &Path, largest: u64) -> Result<Vec<u8>, String> {
    let metadata = path.metadata().map_err(|cause| cause.to_string())?;
    if !metadata.is_file() {
        return Err(format!("it is {}", if metadata.is_dir() { "a folder" } else { "not a regular file" }));
    }
    let mut bytes = Vec::new();
    if metadata.len() <= largest {
        File::open(path)
            .and_then(|file| file.take(largest + 1).read_to_end(&mut bytes))
            .map_err(|cause| cause.to_string())?;
    }
    if metadata.len().max(bytes.len() as u64) > largest {
        return Err(format!("it is larger than the limit of {} MiB", largest / MEBIBYTE));
    }
    Ok(bytes)
}

/// An XML document's root element, as text, without its materials, which are often malformed.
/// `inspect` may object to any tag, which it is given without its brackets.
pub fn root(bytes: &[u8], inspect: impl Fn(&str) -> Result<(), String>) -> Result<String, String> {
    let text = ModelFile::from_bytes(bytes).text;
    let (mut reader, mut depth, mut has_begun) = (quick_xml::Reader::from_str(&text), 0, false);
    let (mut kept, mut in_material) = (String::new(), None);
    let line = |position: u64| 1 + text.bytes().take(position as usize).filter(|&byte| byte == b'\n').count();
    loop {
        let position = reader.buffer_position();
        let event = reader.read_event().map_err(|cause| {
            format!(
                "line {} is not well-formed XML: {}",
                line(reader.error_position()),
                cause.to_string().escape_debug()
            )
        })?;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                inspect(&String::from_utf8_lossy(tag)).map_err(|cause| format!("line {} {cause}", line(position)))?;
                has_begun = true;
                in_material = in_material.or((depth > 0 && tag.name().as_ref() == b"material").then_some(depth));
                depth += usize::from(matches!(event, Event::Start(_)));
            }
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::DocType(declaration) if declaration.windows(8).any(|part| part == b"<!ENTITY") => {
                return Err("it declares XML entities, which are not read; write them out".into());
            }
            Event::Eof if !has_begun => return Err("it holds no XML".into()),
            Event::Eof => return Err("it ends before its last element is closed".into()),
            _ => {}
        }
        if depth > DEEPEST {
            return Err(format!("its elements are nested deeper than the limit of {DEEPEST} levels"));
        }
        if has_begun && in_material.is_none() {
            kept += text.get(position as usize..reader.buffer_position() as usize).unwrap_or_default();
        }
        in_material = in_material.filter(|&outside| depth > outside);
        if depth == 0 && has_begun {
            return Ok(kept);
        }
    }
}

pub fn read_urdf(path: &Path) -> Result<urdf_rs::Robot, String> {
    let text = root(&read(path, LARGEST_URDF)?, |tag| {
        // Simulators' own tags often keep a `$(find ..)`, and are not read.
        let is_read =
            ["origin", "axis", "limit", "mesh", "box", "cylinder", "sphere", "mass", "inertia", "link", "joint"];
        let has_macro = is_read.contains(&tag.split_whitespace().next().unwrap_or_default())
            && (tag.contains("${") || tag.contains("$("));
        match tag.starts_with("xacro:") || has_macro {
            true => Err("is xacro, not URDF; expand it first, as in `xacro robot.urdf.xacro > robot.urdf`".into()),
            false => Ok(()),
        }
    })?;
    let name = text
        .trim_start_matches('<')
        .split(|letter: char| letter.is_whitespace() || "/>".contains(letter))
        .next()
        .unwrap_or_default();
    if name != "robot" {
        return Err(format!("its root element is {}, but that of a URDF file is \"robot\"", crate::quoted(name)));
    }
    urdf_rs::read_from_string(&text)
        .map_err(|cause| format!("it is not valid URDF: {}", cause.to_string().escape_debug()))
}
