//! Finds manifest files and decodes them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use encoding_rs::{Encoding, UTF_8};

const EXTENSIONS: [&str; 3] = ["yaml", "yml", "json"];

type Texts = Vec<(PathBuf, io::Result<String>)>;

/// The text of a file, or of each manifest file under a folder, in the order of their names.
pub fn read(path: &Path) -> Texts {
    let mut texts = Texts::new();
    visit(path, &mut HashSet::new(), &mut texts);
    texts
}

fn visit(path: &Path, seen: &mut HashSet<PathBuf>, texts: &mut Texts) {
    // Links can lead to a file twice, or in a circle.
    if !seen.insert(path.canonicalize().unwrap_or_else(|_| path.into())) {
        return;
    }
    if !path.is_dir() {
        return texts.push((path.into(), fs::read(path).and_then(|bytes| decode(&bytes))));
    }
    match children(path) {
        Ok(children) => children.iter().for_each(|child| visit(child, seen, texts)),
        Err(error) => texts.push((path.into(), Err(error))),
    }
}

fn children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut children = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        let extension = path.extension().unwrap_or_default();
        let is_manifest = EXTENSIONS
            .iter()
            .any(|it| extension.eq_ignore_ascii_case(it));
        if !is_hidden && (is_manifest || path.is_dir()) {
            children.push(path);
        }
    }
    children.sort();
    Ok(children)
}

/// UTF-8, or what a byte-order mark announces. A code page is not guessed: a misread place name
/// would silently match no caller.
fn decode(bytes: &[u8]) -> io::Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let content = bytes.get(mark..).unwrap_or_default();
    let (text, is_malformed) = encoding.decode_without_bom_handling(content);
    if !is_malformed && !text.contains('\0') {
        return Ok(text.into_owned());
    }
    let sound = text.split(['\0', char::REPLACEMENT_CHARACTER]).next();
    let line = sound.unwrap_or_default().matches('\n').count() + 1;
    let cause = format!(
        "line {line} is not {} text; save the file as UTF-8",
        encoding.name()
    );
    Err(io::Error::new(io::ErrorKind::InvalidData, cause))
}
