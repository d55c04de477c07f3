//! An XML document as a tree whose elements know their lines.
//!
//! Like the readers of ROS, this one accepts a prefix that is not declared, and dashes within a comment.

use std::collections::BTreeSet;
use std::fmt::Display;

use quick_xml::encoding::DecodingReader;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::{number, quoted};

/// Elements inside one another.
pub const DEEPEST: usize = 64;
const MOST_ELEMENTS: usize = 1_000_000;

#[derive(Default)]
pub struct Element {
    /// With its prefix, unless the root has the same.
    pub name: String,
    pub line: usize,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub text: String,
}

impl Element {
    fn new(tag: &BytesStart, root_prefix: &str, line: usize) -> Result<Self, String> {
        let name = tag.name().0.strip_prefix(root_prefix).unwrap_or(tag.name().0);
        let mut element = Self { name: name.into(), line, ..Self::default() };
        let attributes = tag.attributes().map(|own| {
            let own = own?;
            Ok((own.key.0.into(), own.normalized_value(XmlVersion::Implicit1_0)?.into()))
        });
        element.attributes = attributes.collect::<quick_xml::Result<_>>().map_err(|cause| {
            element.fault(format_args!("is not well-formed XML: {}", cause.to_string().escape_debug()))
        })?;
        Ok(element)
    }

    /// Its name in angle brackets, escaped as by `quoted`.
    pub fn tag(&self) -> String {
        format!("<{}>", quoted(&self.name).replace('"', ""))
    }

    /// An error that names this element and its line.
    pub fn fault(&self, predicate: impl Display) -> String {
        format!("the {} on line {} {predicate}", self.tag(), self.line)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str, String> {
        self.attribute(name).ok_or_else(|| self.fault(format_args!("has no `{name}`")))
    }

    /// The numbers in its text, or in one of its attributes.
    pub fn numbers(&self, text: &str) -> Result<Vec<f64>, String> {
        text.split_whitespace().map(number).collect::<Result<_, _>>().map_err(|cause| self.fault(cause))
    }

    pub fn all<'a>(&'a self, name: &'static str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// A child of which there may be one. Of two that differ, nothing tells which is meant.
    pub fn optional(&self, name: &'static str) -> Result<Option<&Self>, String> {
        let Some(first) = self.all(name).next() else { return Ok(None) };
        let attributes = |own: &Self| BTreeSet::from_iter(own.attributes.clone());
        match self.all(name).skip(1).find(|own| attributes(own) != attributes(first) || !own.children.is_empty()) {
            Some(second) => Err(second.fault(format_args!("is the second in its {}; keep one", self.tag()))),
            None => Ok(Some(first)),
        }
    }

    pub fn child(&self, name: &'static str) -> Result<&Self, String> {
        self.optional(name)?.ok_or_else(|| self.fault(format_args!("has no <{name}>")))
    }

    /// It and all elements within it, in the order of the file.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|own| pending.extend(own.children.iter().rev())))
    }
}

fn unreadable(cause: &quick_xml::Error, reader: &DecodingReader<&[u8]>, bytes: &[u8], line: usize) -> String {
    let quick_xml::Error::Encoding(_) = cause else {
        return format!("line {line} is not well-formed XML: {}", cause.to_string().escape_debug());
    };
    // The decoder runs ahead of the parser, so `line` is too early.
    let (text, encoding, _) = reader.encoding().decode(bytes);
    let line =
        1 + text.chars().take_while(|&own| own != char::REPLACEMENT_CHARACTER).filter(|&own| own == '\n').count();
    format!("line {line} is not valid {}; save the file as UTF-8, or declare its encoding", encoding.name())
}

/// A document's root element.
pub fn parse(bytes: &[u8]) -> Result<Element, String> {
    let mut reader = Reader::from_reader(DecodingReader::new(bytes));
    reader.config_mut().allow_dangling_amp = true;
    reader.config_mut().expand_empty_elements = true;
    // The first stands for the document.
    let mut open = vec![Element::default()];
    let (mut buffer, mut root_prefix, mut line, mut count) = (Vec::new(), String::new(), 1, 0);
    loop {
        let (is_first, depth) = (reader.buffer_position() == 0, open.len() - 1);
        let event = reader.read_event_into(&mut buffer);
        match event.map_err(|cause| unreadable(&cause, reader.get_ref(), bytes, line))? {
            // The decoder can be changed only up to the file's first `>`. It knows UTF-16 by itself.
            Event::Decl(declaration) if is_first && !declaration.contains('>') => {
                if let Some(encoding) = declaration.encoder().filter(|own| own.is_ascii_compatible()) {
                    reader.get_mut().set_encoding(encoding);
                }
            }
            Event::DocType(declaration) if declaration.contains("<!ENTITY") => {
                return Err("it declares XML entities, which are not read; write them out".into());
            }
            Event::Start(tag) => {
                if let (0, Some((prefix, _))) = (count, tag.name().0.split_once(':')) {
                    root_prefix = format!("{prefix}:");
                }
                let element = Element::new(&tag, &root_prefix, line)?;
                if depth == 0 && count > 0 {
                    return Err(element.fault(format_args!("comes after the end of {}", open[0].children[0].tag())));
                } else if depth == DEEPEST {
                    return Err(format!("its elements are nested deeper than the limit of {DEEPEST} levels"));
                } else if count == MOST_ELEMENTS {
                    return Err(format!("it has more than the limit of {MOST_ELEMENTS} elements"));
                }
                open.push(element);
                count += 1;
            }
            Event::End(_) => {
                let closed = open.pop();
                open[depth - 1].children.extend(closed);
            }
            Event::Text(text) => open[depth].text += &text,
            Event::CData(text) => open[depth].text += &text,
            Event::GeneralRef(name) => open[depth].text.push(name.resolve_char_ref().ok().flatten().unwrap_or('&')),
            Event::Eof if depth > 0 => {
                let last = &open[depth];
                return Err(format!("it ends before the {} on line {} is closed", last.tag(), last.line));
            }
            Event::Eof => return open[0].children.pop().ok_or("it holds no XML".into()),
            _ => {}
        }
        line += buffer.drain(..).filter(|&byte| byte == b'\n').count();
    }
}
