//! Pieces of HTML.

use maud::{Markup, PreEscaped, html};

use crate::pictures::Picture;

/// Text in which names stand in backticks.
pub(super) fn prose(text: &str) -> Markup {
    html! {
        @for (index, part) in text.split('`').enumerate() {
            @if index % 2 == 0 { (part) } @else { code { (part) } }
        }
    }
}

pub(super) fn section(title: &str, introduction: &str, body: Markup) -> Markup {
    html! { section { h2 { (title) } p { (prose(introduction)) } (body) } }
}

pub(super) fn folded(summary: &str, body: Markup) -> Markup {
    html! { details { summary { (prose(summary)) } (body) } }
}

pub(super) fn verbatim(text: &str) -> Markup {
    html! { pre { (text) } }
}

/// JSON that no browser takes for the end of its element.
pub(super) fn data(value: &serde_json::Value) -> Markup {
    html! { script type="application/json" { (PreEscaped(value.to_string().replace("</", r"<\/"))) } }
}

pub(super) fn figures(class: &str, pictures: Vec<Picture>) -> Markup {
    html! {
        div class=(class) {
            @for Picture { svg, caption, frames } in pictures {
                figure {
                    (PreEscaped(svg))
                    @if !frames.is_empty() { (data(&frames.into())) }
                    figcaption {
                        @for (index, part) in caption.split(['{', '}']).enumerate() {
                            @if index % 2 == 0 { (prose(part)) } @else { span.now { (part) } }
                        }
                    }
                }
            }
        }
    }
}

/// One cell of a table.
pub(super) fn cell(text: &str, is_bad: bool) -> Markup {
    let class = if is_bad { Some("bad") } else { text.contains(' ').then_some("words") };
    html! { td class=[class] { (prose(text)) } }
}

pub(super) fn table(header: &[&str], rows: impl Iterator<Item = Vec<Markup>>) -> Markup {
    html! {
        table {
            tr { @for title in header { th { (title) } } }
            @for row in rows { tr { @for cell in row { (cell) } } }
        }
    }
}
