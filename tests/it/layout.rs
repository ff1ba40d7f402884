//! Imports point one way: down the layers of `src/`, and without a circle among the files and folders of any folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up. A folder may import only from earlier lines.
const LAYERS: [&[&str]; 11] = [
    &["error", "wire"],
    &["simd"],
    &["numerics"],
    &["stats"],
    &["model"],
    &["engine", "inputs"],
    &["distr", "measures", "point_sets"],
    &["learners"],
    &["answers", "techniques"],
    &["reports"],
    &["prelude"],
];

/// The circles that are one idea.
const CIRCLES: [&str; 1] = ["inputs::gaussian: matrix value"];

type Module = Vec<String>;

/// The code of each module, without its comments and its tests.
struct Sources(BTreeMap<Module, String>);

impl Sources {
    fn read(&mut self, path: &Path, module: Module) {
        if path.is_dir() {
            for entry in path.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
                match entry.file_stem().unwrap().to_str().unwrap() {
                    "tests" | "fixtures" => {}
                    "lib" | "mod" => self.read(&entry, module.clone()),
                    name => self.read(&entry, [module.clone(), vec![name.into()]].concat()),
                }
            }
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(path).unwrap();
            let lines = text.lines().take_while(|line| !line.starts_with("mod tests {"));
            let code: Vec<&str> = lines.map(|line| line.split("//").next().unwrap()).collect();
            self.0.insert(module, code.join(" "));
        }
    }

    /// Every path in a module that leads into the crate, from its root.
    fn paths(&self, module: &Module) -> Vec<Module> {
        let is_part = |c: char| c.is_alphanumeric() || "_:*".contains(c);
        let mut written = Vec::new();
        let mut rest = self.0[module].as_str();
        while let Some(start) = rest.find(is_part) {
            let path = rest[start..].split(|c| !is_part(c)).next().unwrap();
            rest = &rest[start + path.len()..];
            match rest.strip_prefix('{').filter(|_| path.ends_with("::")) {
                Some(list) => {
                    let names = list.split('}').next().unwrap().split(',');
                    written.extend(names.map(|name| format!("{path}{}", name.trim())));
                }
                None => written.push(path.to_string()),
            }
        }
        let from_root = |path: &String| {
            let (first, later) = path.split_once("::")?;
            let start = match first {
                "crate" => Vec::new(),
                "super" => module[..module.len() - 1].to_vec(),
                "self" => module.clone(),
                child => Some([module.clone(), vec![child.into()]].concat())
                    .filter(|child| self.0.contains_key(child))?,
            };
            Some(start.into_iter().chain(later.split("::").map(String::from)).collect())
        };
        written.iter().filter_map(from_root).collect()
    }

    /// The module that defines what a path names, through any re-exports.
    fn home(&self, path: &[String]) -> Module {
        let depth = (0..=path.len()).rfind(|depth| self.0.contains_key(&path[..*depth])).unwrap();
        let module = path[..depth].to_vec();
        let Some(name) = path.get(depth) else { return module };
        let source = self.paths(&module).into_iter().find_map(|mut import| {
            let is_glob = import.last().unwrap() == "*";
            if is_glob {
                *import.last_mut().unwrap() = name.clone();
            }
            let fits = if is_glob { self.0.contains_key(&import) } else { import.last() == Some(name) };
            let is_of_a_child = import.starts_with(&module) && import.len() > depth + 1;
            (fits && is_of_a_child && self.0.contains_key(&import[..=depth])).then_some(import)
        });
        source.map_or(module, |source| self.home(&source))
    }
}

/// For each folder, which of its files and folders imports which.
fn imports() -> BTreeMap<Module, BTreeSet<(String, String)>> {
    let mut sources = Sources(BTreeMap::new());
    sources.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    let mut imports = BTreeMap::<_, BTreeSet<_>>::new();
    for module in sources.0.keys() {
        for home in sources.paths(module).iter().map(|path| sources.home(path)) {
            // A module and its own parts are one idea, and have no place at which they differ.
            if let Some(depth) = module.iter().zip(&home).position(|(own, other)| own != other) {
                let edge = (module[depth].clone(), home[depth].clone());
                imports.entry(module[..depth].to_vec()).or_default().insert(edge);
            }
        }
    }
    imports
}

#[test]
fn imports_point_down_the_layers() {
    let layer = |folder: &str| LAYERS.iter().position(|layer| layer.contains(&folder)).expect(folder);
    let between_layers = &imports()[&Vec::new()];
    assert!(between_layers.contains(&("techniques".into(), "learners".into())));
    let upward: Vec<_> = between_layers.iter().filter(|(from, to)| layer(from) <= layer(to)).collect();
    assert!(upward.is_empty(), "{upward:?}");
}

#[test]
fn no_folder_has_a_circle_but_those_listed() {
    let mut circles = Vec::new();
    for (folder, mut edges) in imports() {
        // What imports nothing, or what nothing imports, lies on no circle.
        loop {
            let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
            let before = edges.len();
            edges.retain(|(from, to)| imported.contains(from) && importers.contains(to));
            if edges.len() == before {
                let names = Vec::from_iter(importers).join(" ");
                circles.extend((before > 0).then(|| format!("{}: {names}", folder.join("::"))));
                break;
            }
        }
    }
    assert_eq!(circles, CIRCLES);
}
