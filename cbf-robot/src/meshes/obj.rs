//! The vertices of an OBJ file. All are taken, whether or not a face uses them.

use encoding_rs::UTF_8;
use nalgebra::Point3;

use super::lines;
use crate::{number, quoted};

/// Statements that do not change the shape.
const APPEARANCE: [&str; 19] = [
    "vt",
    "vn",
    "vp",
    "g",
    "o",
    "s",
    "mg",
    "usemtl",
    "mtllib",
    "usemap",
    "maplib",
    "lod",
    "bevel",
    "c_interp",
    "d_interp",
    "shadow_obj",
    "trace_obj",
    "ctech",
    "stech",
];
/// Statements of numbers, which a backslash continues. At the end of a name it may be part of a path.
const NUMERIC: [&str; 7] = ["v", "vt", "vn", "vp", "f", "l", "p"];

#[derive(Default)]
struct Reader {
    points: Vec<Point3<f64>>,
    /// The highest vertex that is used, counted from 1.
    highest: usize,
    /// How many vertices stand before the last face, line or point.
    followed: usize,
}

impl Reader {
    fn vertex(&mut self, words: &[&str]) -> Result<(), String> {
        match words.iter().copied().map(number).collect::<Result<Vec<_>, _>>()?[..] {
            // A colour may follow.
            [x, y, z] | [x, y, z, 1.0] | [x, y, z, _, _, _] | [x, y, z, _, _, _, _] => {
                self.points.push([x, y, z].into())
            }
            [_, _, _, _] => return Err("has a vertex with a weight, which only some programs divide by".into()),
            _ => return Err(format!("has a vertex of {} numbers", words.len())),
        }
        Ok(())
    }

    /// A face, a line or a point, which needs `least` vertices.
    fn element(&mut self, words: &[&str], least: usize) -> Result<(), String> {
        if words.len() < least {
            return Err(format!("is cut short: it names {} vertices, and needs {least}", words.len()));
        }
        for word in words {
            match word.split('/').next().and_then(|own| own.parse::<isize>().ok()) {
                Some(index @ 1..) => self.highest = self.highest.max(index.unsigned_abs()),
                // It counts back from the latest.
                Some(index @ ..=-1) if index.unsigned_abs() <= self.points.len() => {}
                _ => return Err(format!("has {}, which is not the number of a vertex", quoted(word))),
            }
        }
        self.followed = self.points.len();
        Ok(())
    }

    fn statement(&mut self, keyword: &str, words: &[&str]) -> Result<(), String> {
        match keyword {
            "v" => self.vertex(words),
            "f" | "fo" => self.element(words, 3),
            "l" => self.element(words, 2),
            "p" => self.element(words, 1),
            "cstype" | "curv" | "curv2" | "surf" => {
                Err("has a free-form curve or surface; export it as polygons".into())
            }
            _ if APPEARANCE.contains(&keyword) => Ok(()),
            _ => Err(format!("has the statement {}, which is not read", quoted(keyword))),
        }
    }
}

pub fn vertices(bytes: &[u8]) -> Result<Vec<Point3<f64>>, String> {
    let text = UTF_8.decode(bytes).0.to_ascii_lowercase();
    let (mut reader, mut words) = (Reader::default(), Vec::new());
    // DOS ends a file with 0x1a.
    for (line, content) in lines(text.trim_end_matches('\x1a')) {
        let content = content.split('#').next().unwrap_or_default().trim_end();
        words.extend(content.trim_end_matches('\\').split_whitespace());
        if let [keyword, rest @ ..] = &words[..]
            && !(content.ends_with('\\') && NUMERIC.contains(keyword))
        {
            reader.statement(keyword, rest).map_err(|cause| format!("line {line} {cause}"))?;
            words.clear();
        }
    }
    let Reader { points, highest, followed } = reader;
    if highest > points.len() {
        Err(format!("it uses its vertex {highest}, but has only {}", points.len()))
    } else if highest.max(followed) < points.len() || !words.is_empty() {
        Err("it is cut short: it ends before the faces of its last vertices".into())
    } else {
        Ok(points)
    }
}
