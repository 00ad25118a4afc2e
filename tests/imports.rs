//! Imports in the library point one way.

use std::path::{Path, PathBuf};

/// A module may import only those before it.
const LAYERS: &str = "error memory sample options simd workspace fft signal wave matching \
                      registration misfit gather recipe joint check inversion";

/// Each source file, with its code less its unit tests and comments.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| {
        if path.is_dir() {
            return sources(&path);
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.lines().take_while(|line| *line != "#[cfg(test)]");
        let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
        vec![(path, code.join("\n"))]
    };
    folder.read_dir().unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

/// The names that follow `prefix` in `code`.
fn named<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let is_end = |letter: char| !letter.is_alphanumeric() && letter != '_';
    code.split(prefix).skip(1).filter_map(move |rest| rest.split(is_end).next())
}

#[test]
fn a_module_imports_only_those_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rank = |module: &str| LAYERS.split_whitespace().position(|layer| layer == module);
    for (path, code) in sources(&root).into_iter().filter(|(path, _)| !path.ends_with("lib.rs")) {
        let module = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap());
        let own = rank(module.file_stem().unwrap().to_str().unwrap());
        assert!(own.is_some(), "give {} a place in LAYERS", module.display());
        for other in named(&code, "crate::") {
            assert!(rank(other) <= own, "{} imports {other}", path.display());
        }
    }
}

#[test]
fn no_two_files_of_a_folder_import_each_other() {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    for (path, code) in &files {
        let own = path.file_stem().unwrap().to_str().unwrap();
        for sibling in named(code, "super::").map(|name| path.with_file_name(format!("{name}.rs")))
        {
            let back = files.iter().find(|(path, _)| *path == sibling);
            let is_circle = back.is_some_and(|(_, code)| named(code, "super::").any(|n| n == own));
            assert!(!is_circle, "{} and {}", path.display(), sibling.display());
        }
    }
}
