//! Imports in the library and its bindings point one way, and our own code has no privileges.

use std::path::{Path, PathBuf};

/// A module may import only those before it.
const LAYERS: &str = "error nodes stored memory sample options simd workspace fft signal operator \
                      wave optimize matching registration misfit gather windows recipe field joint \
                      frequency check inverter inversion";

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

/// Fails with the `links` that are left once each that comes from or leads to nowhere is gone.
#[track_caller]
fn assert_no_circle(mut links: Vec<(&PathBuf, &PathBuf)>) {
    links.retain(|(from, to)| from != to);
    while let Some(at) = links.iter().position(|(from, to)| {
        links.iter().all(|next| next.0 != *to) || links.iter().all(|last| last.1 != *from)
    }) {
        links.swap_remove(at);
    }
    assert!(links.is_empty(), "{links:#?}");
}

#[test]
fn the_files_of_a_folder_import_each_other_in_no_circle() {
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
    assert_no_circle(links);
}

#[test]
fn the_files_of_a_binding_import_each_other_in_no_circle() {
    for binding in ["bindings/c/src", "bindings/python/src"] {
        let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(binding));
        let mut links = Vec::new();
        for (path, code) in &files {
            for rest in code.split("crate::").skip(1) {
                // A list in braces names several files.
                let list =
                    rest.split(if rest.starts_with('{') { ';' } else { ':' }).next().unwrap();
                let names = Vec::from_iter(list.split(|c: char| !c.is_alphanumeric() && c != '_'));
                let names = if rest.starts_with('{') { &names[..] } else { &names[..1] };
                let is_named =
                    |to: &&PathBuf| names.iter().any(|name| to.file_stem().unwrap() == *name);
                links
                    .extend(files.iter().map(|file| &file.0).filter(is_named).map(|to| (path, to)));
            }
        }
        assert!(links.len() >= files.len());
        assert_no_circle(links);
    }
}

#[test]
fn our_wrappers_and_coupled_misfits_ask_of_a_shot_only_what_anyone_can() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = sources(&root);
    let among = |places: &'static [&str]| {
        let is_there = |path: &Path| places.iter().any(|place| path.starts_with(root.join(place)));
        Vec::from_iter(files.iter().filter(|file| is_there(&file.0)))
    };
    let interface =
        among(&["misfit/call.rs", "misfit/pair.rs", "misfit/pairs.rs", "misfit/traits.rs"]);
    let declared = |prefix| interface.iter().flat_map(move |file| named(&file.1, prefix));
    let private = Vec::from_iter(declared("pub(crate) fn ").chain(declared("pub(super) fn ")));
    assert!(private.contains(&"replaced"));

    let ours = &[
        "misfit/wrappers",
        "misfit/coupled",
        "misfit/guide.rs",
        "misfit/shot_spectra.rs",
        "inverter/component_fit.rs",
    ];
    for (path, code) in among(ours) {
        let used = private.iter().find(|name| code.contains(&format!("{name}(")));
        assert!(used.is_none(), "{} uses {used:?}", path.display());
    }
}

/// Code that is generic over that token may use its instructions unchecked.
#[test]
fn only_the_dispatch_names_an_instruction_set_that_must_be_detected() {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let naming = files.iter().filter(|(_, code)| code.contains("Avx2"));
    let mut naming = Vec::from_iter(naming.map(|(path, _)| path.file_name().unwrap()));
    naming.sort();
    assert_eq!(naming, ["x86.rs"]);
}
