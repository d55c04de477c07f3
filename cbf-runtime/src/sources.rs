//! This crate's source text and its core's, for generated libraries that must build without them.

const SOURCES: &[(&str, &str)] = cbf_core::sources![
    "lib.rs",
    "qp/active_set.rs",
    "qp/best_effort.rs",
    "qp/constraints.rs",
    "qp/mod.rs",
    "qp/separable.rs",
    "rounded.rs",
    "run.rs",
    "search/affine.rs",
    "search/linear.rs",
    "search/manoeuvre.rs",
    "search/mod.rs",
    "search/ranking.rs",
    "search/refine.rs",
    "search/sqp.rs",
    "search/stages.rs",
    "search/steps.rs",
    "search/table.rs",
    "search/tuning.rs",
    "search/unrolled.rs",
    "sources.rs",
    "system.rs",
];

/// Each crate's folder in such a library. With it, each file's path below `src`, and its text.
pub const CRATES: [(&str, &[(&str, &str)]); 2] = [("runtime", SOURCES), ("runtime/core", cbf_core::SOURCES)];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_module_is_listed() {
        for (_, files) in CRATES {
            for (path, text) in files {
                let folder = path.rsplit_once('/').map_or("", |own| own.0);
                let declared = text
                    .lines()
                    .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'));
                for name in declared.filter(|&name| name != "tests") {
                    let is_it = |own: &str| {
                        let rest = own
                            .strip_prefix(folder)
                            .map(|own| own.trim_start_matches('/'))
                            .and_then(|own| own.strip_prefix(name));
                        matches!(rest, Some(".rs" | "/mod.rs"))
                    };
                    assert!(files.iter().any(|own| is_it(own.0)), "{path} declares `{name}`");
                }
            }
        }
    }
}
