//! Who may import what.

use std::collections::BTreeSet;
use std::path::Path;

use crate::{files, read, repository};

/// The modules in the table of `docs/architecture.md`, from the top.
fn layers() -> Vec<String> {
    let document = read("docs/architecture.md");
    let table = document.split("| `src/` |").nth(1).unwrap().lines().skip(2);
    table.map_while(|row| row.split('`').nth(1)).map(str::to_owned).collect()
}

/// Each source file but the tests, with its layer and its code without comments.
fn sources() -> Vec<(String, String, String)> {
    let source = |path: &Path| {
        let relative = path.strip_prefix(repository().join("src")).unwrap();
        let layer = Path::new(relative.iter().next().unwrap()).file_stem().unwrap();
        let text = read(path);
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
        (layer.to_str().unwrap().to_owned(), relative.display().to_string(), code.join("\n"))
    };
    let all =
        files("src").into_iter().filter(|path| path.extension().is_some_and(|end| end == "rs"));
    all.map(|path| source(&path))
        .filter(|(layer, path, _)| layer != "lib" && !path.contains("tests"))
        .collect()
}

/// The first word of each path that follows `crate::` in `code`.
fn imports(code: &str) -> BTreeSet<&str> {
    fn first_word(path: &str) -> &str {
        path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    }
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(first_word).filter(|word| !word.is_empty()).collect()
}

#[test]
fn the_table_of_layers_is_the_source_tree() {
    let in_tree: BTreeSet<_> = sources().into_iter().map(|(layer, ..)| layer).collect();
    assert_eq!(in_tree, layers().into_iter().collect());
}

#[test]
fn a_module_imports_only_from_below() {
    let layers = layers();
    let rank = |name: &str| layers.iter().position(|layer| layer == name);
    for (layer, path, code) in sources().iter().filter(|(layer, ..)| layer != "bin") {
        for import in imports(code) {
            assert!(rank(import) >= rank(layer), "{path} imports {import}");
        }
    }
}

#[test]
fn the_simulator_shares_nothing_with_the_code_that_it_checks() {
    let used: BTreeSet<_> = (sources().iter().filter(|(layer, ..)| layer == "sim"))
        .flat_map(|(.., code)| imports(code).into_iter().map(str::to_owned).collect::<Vec<_>>())
        .collect();
    assert_eq!(Vec::from_iter(used), ["board", "sim", "transport", "units"]);
}

#[test]
fn only_drivers_and_models_name_a_chip() {
    let may_name = ["afe/", "sim/chips/", "board/load/catalog.rs", "bin/"];
    for (_, path, code) in sources() {
        let is_allowed = may_name.iter().any(|start| path.starts_with(start));
        assert!(is_allowed || !code.to_lowercase().contains("ht82v"), "{path}");
    }
}

#[test]
fn tokio_and_zbus_stay_at_the_top() {
    for (layer, path, code) in sources() {
        let is_async = code.contains("tokio::") || code.contains("zbus::");
        assert!(!is_async || layer == "bin" || layer == "service", "{path}");
    }
}
