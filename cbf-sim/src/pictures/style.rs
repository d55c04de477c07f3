//! How things look, in a picture and in its legend.

/// Colours that stay apart for colour-blind readers. None is green, which would say that a run is safe.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Colour {
    Nominal,
    Plain,
    Ours,
    Other,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Run(Colour),
    /// Dots at the steps that had no certificate.
    Gaps,
    Unsafe,
    Kept,
    OutOfRange,
    Robot,
    Obstacle,
    Touching,
    Tube,
    /// A tube that does not pass.
    Refused,
}

impl Colour {
    pub(super) fn rgb(self) -> [u8; 3] {
        [[70, 70, 70], [190, 100, 170], [0, 94, 170], [86, 180, 233]][self as usize]
    }
}

impl Style {
    /// Its attributes in SVG. The class names it for a test.
    pub(super) fn attributes(self) -> String {
        let (class, fill, stroke, rest) = match self {
            Self::Run(colour) => {
                let [red, green, blue] = colour.rgb();
                let width = if colour == Colour::Ours { 2.0 } else { 1.4 };
                let dashes = if colour == Colour::Nominal { r#" stroke-dasharray="5 4""# } else { "" };
                let class = format!("{colour:?}").to_lowercase();
                return format!(
                    r#"class="{class}" fill="none" stroke="rgb({red},{green},{blue})" stroke-width="{width}"{dashes}"#
                );
            }
            Self::Gaps => ("gaps", "none", "#e69f00", r#" stroke-width="6""#),
            Self::Unsafe => ("unsafe", "#c8281e", "#c8281e", r#" fill-opacity="0.14""#),
            Self::Kept => ("kept", "#005eaa", "#7d9cc0", r#" fill-opacity="0.12""#),
            Self::OutOfRange => ("out-of-range", "#000", "#999", r#" fill-opacity="0.07""#),
            Self::Robot => ("robot", "#9cc4e8", "#005eaa", ""),
            Self::Obstacle => ("obstacle", "#efb5b0", "#c8281e", r#" fill-opacity="0.65""#),
            Self::Touching => ("touching", "#c8281e", "#5a0f0a", ""),
            Self::Tube => ("tube", "#56b4e9", "none", r#" fill-opacity="0.45" fill-rule="nonzero""#),
            Self::Refused => ("refused", "#777", "none", r#" fill-opacity="0.25" fill-rule="nonzero""#),
        };
        format!(r#"class="{class}" fill="{fill}" stroke="{stroke}"{rest}"#)
    }

    /// The path of its sample in a legend, from the middle of the left side.
    pub(super) fn sample(self) -> &'static str {
        match self {
            Self::Run(_) => "h18",
            Self::Gaps => "m9 0h0",
            Self::Unsafe | Self::Kept | Self::OutOfRange | Self::Tube | Self::Refused => "m2 -6h15v12h-15z",
            Self::Robot | Self::Obstacle | Self::Touching => "m3 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0z",
        }
    }
}
