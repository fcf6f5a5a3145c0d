//! Published boundaries as trunks' areas. The data is not ours to ship, so it may be absent.

#![cfg(test)]

use std::fs;
use std::io::{Write, stderr};
use std::path::Path;

use serde_json::{Value, json};
use tocsin_operator::offline::compile_text;

fn object(kind: &str, name: &str, spec: Value) -> String {
    let metadata = json!({"name": name});
    let object = json!({"apiVersion": "tocsin.dev/v1alpha1", "kind": kind, "metadata": metadata, "spec": spec});
    format!("---\n{object}\n")
}

#[test]
fn published_boundaries_are_sound() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/boundaries");
    if !folder.is_dir() {
        // Not `eprintln!`, which the test runner hides.
        return writeln!(stderr(), "skipped: there is no {}", folder.display()).unwrap();
    }
    for (file, areas) in [
        ("austria-states", 9),
        ("austria-districts", 117),
        ("us-counties", 3221),
    ] {
        let bytes = fs::read(folder.join(format!("{file}.geojson"))).unwrap();
        let collection: Value = serde_json::from_slice(&bytes).unwrap();

        let network = json!({"domain": "example.org", "defaultTrunk": "area-0"});
        let mut text = object("ServingNetwork", "nation", network);
        for (number, feature) in collection["features"]
            .as_array()
            .unwrap()
            .iter()
            .enumerate()
        {
            let trunk = json!({
                "network": "nation",
                "area": {"geojson": feature.to_string()},
                "sip": {"uris": ["sip:psap.example.org"]},
            });
            text += &object("PSAPTrunk", &format!("area-{number}"), trunk);
        }
        let report = compile_text(file, &text);
        assert_eq!(report.problems, []);
        assert_eq!(report.plans[0].trunks.len(), areas);
    }
}
