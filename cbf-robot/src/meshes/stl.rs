//! The vertices of an STL file, which is binary or text.

use encoding_rs::UTF_8;
use nalgebra::Point3;

use super::lines;
use crate::{number, quoted};

/// The bytes of a binary file's title, which its count of triangles follows.
const TITLE: usize = 80;
/// The bytes of a triangle: its normal, its three vertices, and two that are spare.
const TRIANGLE: usize = 50;

/// What files are padded with. DOS ends one with 0x1a.
fn is_padding(letter: char) -> bool {
    letter.is_ascii_whitespace() || matches!(letter, '\0' | '\x1a')
}

fn binary(count: usize, body: &[u8]) -> Result<Vec<Point3<f64>>, String> {
    let Some((triangles, rest)) = body.split_at_checked(count.saturating_mul(TRIANGLE)) else {
        return Err(format!("it is cut short: it declares {count} triangles, and holds {}", body.len() / TRIANGLE));
    };
    if rest.len() >= TRIANGLE - 2 && !rest.iter().all(|&byte| is_padding(byte.into())) {
        return Err(format!("it declares {count} triangles, but {} more bytes follow them", rest.len()));
    }
    let mut points = Vec::with_capacity(3 * count);
    for (index, triangle) in (1..).zip(triangles.as_chunks::<TRIANGLE>().0) {
        for vertex in triangle[12..48].as_chunks::<4>().0.as_chunks::<3>().0 {
            let vertex = vertex.map(|part| f64::from(f32::from_le_bytes(part)));
            if !vertex.iter().all(|part| part.is_finite()) {
                return Err(format!("its triangle {index} has a coordinate that is not a number"));
            }
            points.push(vertex.into());
        }
    }
    Ok(points)
}

/// `text` is in lower case.
fn plain(text: &str) -> Result<Vec<Point3<f64>>, String> {
    let mut words = lines(text).flat_map(|(line, own)| own.split_whitespace().map(move |word| (line, word))).peekable();
    let (mut points, mut corners, mut has_ended) = (Vec::new(), 0, false);
    while let Some((line, word)) = words.next() {
        let fault = |cause: String| format!("line {line} {cause}");
        has_ended = word.starts_with("endsolid");
        match word {
            "vertex" => {
                let mut part = || number(words.next().ok_or("is cut short")?.1);
                points.push(Point3::new(part().map_err(fault)?, part().map_err(fault)?, part().map_err(fault)?));
                corners += 1;
            }
            "endloop" if corners < 3 => return Err(fault(format!("ends a facet that has {corners} vertices"))),
            "endloop" => corners = 0,
            "facet" | "outer" | "loop" | "endfacet" => {}
            // Exporters write all kinds of things for the normal of a facet that has no area.
            "normal" => while words.next_if(|own| own.0 == line && !["outer", "vertex"].contains(&own.1)).is_some() {},
            // A name is the rest of the line, unless the facets are on that line too.
            _ if has_ended || word.starts_with("solid") => {
                let mut last = word;
                while let Some(own) = words.next_if(|own| own.0 == line && (last, own.1) != ("outer", "loop")) {
                    last = own.1;
                }
            }
            _ => return Err(fault(format!("has {}, which is not a word of STL", quoted(word)))),
        }
    }
    if has_ended { Ok(points) } else { Err("it is cut short: it does not end with `endsolid`".into()) }
}

pub fn vertices(bytes: &[u8]) -> Result<Vec<Point3<f64>>, String> {
    let parts = bytes.get(TITLE..).and_then(|rest| rest.split_first_chunk());
    let parts = parts.map(|(count, body)| (u32::from_le_bytes(*count) as usize, body));
    // Many binary files start with "solid", as text does. Their length tells them apart, or else their zeros.
    if let Some((count, body)) = parts.filter(|(count, body)| count.saturating_mul(TRIANGLE) == body.len()) {
        return binary(count, body);
    }
    let text = UTF_8.decode(bytes).0.to_ascii_lowercase();
    match parts {
        _ if !text.contains('\0') || text.contains("endloop") => plain(text.trim_end_matches(is_padding)),
        Some((count, body)) => binary(count, body),
        None => Err("it is cut short within its header".into()),
    }
}
