//! Wireshark as an independent reader of what was sent.

use std::process::Command;

use tocsin_diameter::testing::Recorded;

pub fn is_available() -> bool {
    let runs = |tool| Command::new(tool).arg("--version").output().is_ok();
    runs("tshark") && runs("text2pcap")
}

/// The lines of each message's tree, which must be free of complaints.
pub fn decode(messages: &[Recorded]) -> Vec<Tree> {
    let folder = tempfile::tempdir().unwrap();
    let dump: String = messages.iter().map(hex_dump).collect();
    std::fs::write(folder.path().join("dump"), dump).unwrap();
    let run = |tool: &str, arguments: &[&str]| {
        let output = Command::new(tool)
            .args(arguments)
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    run("text2pcap", &["-T", "40000,3868", "dump", "capture"]);
    let text = run("tshark", &["-n", "-r", "capture", "-O", "diameter"]);

    for complaint in ["Unknown", "Malformed", "Expert Info"] {
        assert!(!text.contains(complaint), "{complaint} in {text}");
    }
    let trees = text.split("\nDiameter Protocol\n").skip(1);
    let trees: Vec<_> = trees.map(|tree| Tree(tree.to_owned())).collect();
    assert_eq!(trees.len(), messages.len(), "{text}");
    trees
}

fn hex_dump(message: &Recorded) -> String {
    let bytes: String = message
        .bytes
        .iter()
        .map(|byte| format!(" {byte:02x}"))
        .collect();
    format!("000000{bytes}\n")
}

pub struct Tree(String);

impl Tree {
    /// What tshark shows for each field of this name, in order.
    #[track_caller]
    pub fn assert(&self, field: &str, expected: &[&str]) {
        let label = format!("{field}: ");
        let lines = self.0.lines().map(str::trim);
        let values: Vec<_> = lines.filter_map(|line| line.strip_prefix(&label)).collect();
        assert_eq!(values, expected, "{field} in {}", self.0);
    }

    #[track_caller]
    pub fn assert_shows(&self, text: &str) {
        assert!(self.0.contains(text), "{text} in {}", self.0);
    }
}
