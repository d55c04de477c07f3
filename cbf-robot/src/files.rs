//! Finding files, and reading those that are within a limit.

use std::env;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub const MEBIBYTE: u64 = 1 << 20;

/// A pipe or a device is not opened, since it may never end.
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

/// Where a package may be, best guess first.
fn package_folders(package: &str, folder: &Path, given: &[(String, PathBuf)]) -> Vec<PathBuf> {
    if let Some((_, folder)) = given.iter().find(|own| own.0 == package) {
        return vec![folder.clone()];
    }
    let listed = |name: &str| env::var_os(name).map_or(Vec::new(), |list| env::split_paths(&list).collect());
    let around = folder.ancestors().map(Path::to_path_buf);
    let bases = around.chain(listed("ROS_PACKAGE_PATH")).chain(listed("AMENT_PREFIX_PATH"));
    let named = bases.flat_map(|base| [base.join(package), base.join("share").join(package)]);
    // A checkout's folder often has another name than its package.
    let own = folder.ancestors().filter(|own| own.join("package.xml").is_file()).take(1).filter(|own| {
        let manifest = read(&own.join("package.xml"), MEBIBYTE).unwrap_or_default();
        String::from_utf8_lossy(&manifest).contains(&format!("<name>{package}</name>"))
    });
    own.map(Path::to_path_buf).chain(named).collect()
}

/// The path of the file that a URDF file calls `name`.
pub fn find(name: &str, urdf: &Path, packages: &[(String, PathBuf)]) -> Result<PathBuf, String> {
    let urdf = urdf.canonicalize().map_err(|cause| cause.to_string())?;
    let folder = urdf.parent().unwrap_or(&urdf);
    match name.split_once("://") {
        Some(("package" | "model", path)) => {
            let (package, rest) = path.split_once('/').unwrap_or((path, ""));
            let rest = rest.trim_start_matches('/');
            let folders = package_folders(package, folder, packages);
            folders.iter().map(|folder| folder.join(rest)).find(|path| path.exists()).ok_or_else(|| {
                let flag = format!("`--package {}=FOLDER`", package.escape_debug());
                match folders.iter().find(|folder| folder.exists() || packages.iter().any(|package| package.1 == **folder)) {
                    Some(folder) => format!("there is no file {}; if the package is elsewhere, give {flag}", folder.join(rest).display()),
                    None => format!(
                        "its package is not in or beside any folder above the URDF file, nor on ROS_PACKAGE_PATH or AMENT_PREFIX_PATH; \
                         give the package's folder with {flag}"
                    ),
                }
            })
        }
        Some(("file", path)) => Ok(folder.join(path)),
        Some(_) => Err("only files on this computer are read; download it, and give its path".into()),
        None => Ok(folder.join(name)),
    }
}
