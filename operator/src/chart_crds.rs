//! Keeps the chart's CRDs in step with the Rust types.

use std::path::Path;
use std::{env, fs};

use tocsin_crds::{Kind, definition};

use crate::offline::yaml;

const HEADER: &str = "# Generated from crds/src by `make generate`. Do not edit.\n";

#[test]
fn the_chart_has_the_current_crds() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../charts/tocsin/templates/crds");
    for kind in Kind::ALL {
        let path = folder.join(format!("{}.yaml", kind.plural()));
        let current = HEADER.to_owned() + &yaml::to_string(&definition(kind)).unwrap();
        if env::var_os("TOCSIN_GENERATE").is_some() {
            fs::write(&path, &current).unwrap();
        }
        let committed = fs::read_to_string(&path).unwrap_or_default();
        assert!(
            committed == current,
            "the CRD of {kind} is stale: run `make generate`"
        );
    }
    assert_eq!(fs::read_dir(folder).unwrap().count(), Kind::ALL.len());
}
