//! Imports in the library point one way.

use std::path::{Path, PathBuf};

/// A module may import only those before it.
const LAYERS: &str = "error nodes stored memory sample options simd workspace fft signal operator \
                      wave optimize matching registration misfit gather windows recipe field joint \
                      check inverter inversion";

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

/// The file that defines `name`, among `folder`'s own files.
fn home<'a>(files: &'a [(PathBuf, String)], folder: &Path, name: &str) -> Option<&'a PathBuf> {
    let defines = |code: &str| {
        let mut items = code.lines().map(|line| {
            line.trim_start().trim_start_matches("pub(crate) ").trim_start_matches("pub ")
        });
        items.any(|line| {
            ["struct ", "enum ", "trait ", "const ", "type "]
                .iter()
                .any(|kind| named(line, kind).next() == Some(name))
        })
    };
    let mut own = files.iter().filter(|(path, _)| path.parent() == Some(folder));
    own.find(|(path, code)| path.file_stem().unwrap() == name || defines(code)).map(|file| &file.0)
}

#[test]
fn no_two_files_of_a_folder_import_each_other() {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let imports = |(path, code): &(PathBuf, String)| -> Vec<&PathBuf> {
        // A `mod.rs` imports its children by name, and they import it and each other through `super`.
        let prefix = if path.ends_with("mod.rs") { "mod " } else { "use super::" };
        let lists = code.split(prefix).skip(1).filter_map(|rest| rest.split([';', ':']).next());
        let names = lists.flat_map(|list| list.split(|c: char| !c.is_alphanumeric() && c != '_'));
        names.filter_map(|name| home(&files, path.parent().unwrap(), name)).collect()
    };
    let links = Vec::from_iter(
        files.iter().flat_map(|file| imports(file).into_iter().map(|to| (&file.0, to))),
    );
    assert!(links.len() > files.len());
    let circles = links.iter().filter(|&&(from, to)| from < to && links.contains(&(to, from)));
    let circles = Vec::from_iter(circles);
    assert!(circles.is_empty(), "{circles:#?}");
}

/// Code that is generic over that token may use its instructions unchecked.
#[test]
fn only_the_dispatch_names_an_instruction_set_that_must_be_detected() {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let naming = files.iter().filter(|(_, code)| code.contains("Avx2"));
    let mut naming = Vec::from_iter(naming.map(|(path, _)| path.file_name().unwrap()));
    naming.sort();
    assert_eq!(naming, ["dispatch.rs", "x86.rs"]);
}
