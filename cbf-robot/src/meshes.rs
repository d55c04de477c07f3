//! Finding a mesh, and reading its vertices.

use std::env;
use std::path::{Path, PathBuf};

use nalgebra::Point3;

use crate::document::{LARGEST_MESH, read};
use crate::{collada, quoted};

/// Where the file at `rest` in a package may be, best guess first.
fn in_package(package: &str, rest: &str, folder: &Path, given: &[(String, PathBuf)]) -> Vec<PathBuf> {
    if let Some((_, folder)) = given.iter().find(|own| own.0 == package) {
        return vec![folder.join(rest)];
    }
    let listed = |name: &str| env::var_os(name).map_or(Vec::new(), |list| env::split_paths(&list).collect());
    let around = folder.ancestors().map(Path::to_path_buf);
    let bases = around.chain(listed("ROS_PACKAGE_PATH")).chain(listed("AMENT_PREFIX_PATH"));
    let named = bases.flat_map(|base| [base.join(package), base.join("share").join(package)]);
    // A checkout's folder often has another name than its package.
    let own = folder.ancestors().filter(|own| own.join("package.xml").is_file()).take(1).filter(|own| {
        let manifest = read(&own.join("package.xml"), 1 << 20).unwrap_or_default();
        String::from_utf8_lossy(&manifest).contains(&format!("<name>{package}</name>"))
    });
    own.map(Path::to_path_buf).chain(named).map(|folder| folder.join(rest)).collect()
}

fn find(name: &str, urdf: &Path, packages: &[(String, PathBuf)]) -> Result<PathBuf, String> {
    let urdf = urdf.canonicalize().map_err(|cause| cause.to_string())?;
    let folder = urdf.parent().unwrap_or(&urdf);
    match name.split_once("://") {
        Some(("package" | "model", path)) => {
            let (package, rest) = path.split_once('/').unwrap_or((path, ""));
            let candidates = in_package(package, rest.trim_start_matches('/'), folder, packages);
            candidates.into_iter().find(|path| path.exists()).ok_or_else(|| match packages.iter().find(|own| own.0 == package) {
                Some((_, folder)) => format!("it is not in {}", folder.display()),
                None => format!(
                    "it is not in or beside any folder above the URDF file, nor on ROS_PACKAGE_PATH or AMENT_PREFIX_PATH; \
                     give the package's folder with `--package {}=FOLDER`",
                    package.escape_debug()
                ),
            })
        }
        Some(("file", path)) => Ok(folder.join(path)),
        Some(_) => Err("only files on this computer are read; download it, and give its path".into()),
        None => Ok(folder.join(name)),
    }
}

/// The vertices of the mesh that a URDF file calls `name`.
pub fn vertices(name: &str, urdf: &Path, packages: &[(String, PathBuf)]) -> Result<Vec<Point3<f64>>, String> {
    let steps = || {
        let path = find(name, urdf, packages)?;
        let mut bytes = read(&path, LARGEST_MESH)?;
        let scene = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("dae") => return collada::vertices(&bytes),
            Some("stl") => {
                // Many binary files start with "solid", as text does. Their length tells them apart.
                let count = bytes
                    .get(80..)
                    .and_then(|rest| rest.first_chunk())
                    .map(|&count| u64::from(u32::from_le_bytes(count)));
                if count.is_some_and(|count| 84 + 50 * count == bytes.len() as u64) {
                    bytes[..80].fill(0);
                }
                mesh_loader::stl::from_slice(&bytes)
            }
            // Materials are of no use here, so no file that names them is opened.
            Some("obj") => mesh_loader::obj::from_slice(&bytes, None, |_| Ok(Vec::new())),
            _ => return Err("its format is not STL, OBJ or COLLADA (.dae); convert it".into()),
        };
        let meshes = scene.map_err(|cause| cause.to_string().escape_debug().to_string())?.meshes;
        Ok(meshes.iter().flat_map(|mesh| &mesh.vertices).map(|vertex| vertex.map(f64::from).into()).collect())
    };
    let points =
        steps().and_then(|points| if points.is_empty() { Err("it has no vertices".into()) } else { Ok(points) });
    points.map_err(|cause: String| format!("the mesh {} cannot be read: {cause}", quoted(name)))
}
