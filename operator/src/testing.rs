//! Manifests for tests, as edits to the example.

use crate::manifests::Manifests;
use crate::offline::Sources;

pub const EXAMPLE: &str = include_str!("../../examples/austria.yaml");

/// The example, with the first `old` replaced by `new`.
pub fn edited(old: &str, new: &str) -> String {
    assert!(EXAMPLE.contains(old), "the example has no {old:?}");
    EXAMPLE.replacen(old, new, 1)
}

pub fn without(name: &str) -> String {
    let line = format!("  name: {name}\n");
    let others: Vec<&str> = EXAMPLE
        .split("---\n")
        .filter(|it| !it.contains(&line))
        .collect();
    others.join("---\n")
}

pub fn manifests(text: &str) -> Manifests {
    let mut sources = Sources::default();
    sources.add_text("test.yaml", text);
    assert_eq!(sources.problems, []);
    sources.namespaces.remove("default").unwrap().manifests
}
