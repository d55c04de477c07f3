//! A mesh's vertices. Only their convex hull is used, so faces are read just to see that none is missing.

mod collada;
mod obj;
mod stl;

use std::path::{Path, PathBuf};

use nalgebra::Point3;

use crate::files::{self, MEBIBYTE};
use crate::quoted;

const LARGEST_MESH: u64 = 128 * MEBIBYTE;

/// Each line with its number. It may end in LF, CR LF or CR.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

/// All vertices of the mesh that a URDF file calls `name`.
pub fn vertices(name: &str, urdf: &Path, packages: &[(String, PathBuf)]) -> Result<Vec<Point3<f64>>, String> {
    let steps = || {
        let path = files::find(name, urdf, packages)?;
        let bytes = files::read(&path, LARGEST_MESH)?;
        let points = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            _ if bytes.is_empty() => return Err("it is empty".into()),
            _ if bytes.starts_with(b"version https://git-lfs") => {
                return Err("it is only a Git LFS pointer; run `git lfs pull`".into());
            }
            Some("dae") => collada::vertices(&bytes)?,
            Some("stl") => stl::vertices(&bytes)?,
            Some("obj") => obj::vertices(&bytes)?,
            _ => return Err("its format is not STL, OBJ or COLLADA (.dae); convert it".into()),
        };
        if points.is_empty() { Err("it has no vertices".into()) } else { Ok(points) }
    };
    steps().map_err(|cause: String| format!("the mesh {} cannot be read: {cause}", quoted(name)))
}
