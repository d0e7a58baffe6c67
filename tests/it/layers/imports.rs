//! Which source files of a crate depend on which, read from their text.
//!
//! A file depends on its child modules, and on the file that defines each item it names, whatever
//! re-exports lie between. It also depends on another file's `impl` of the same type if it calls one
//! of those methods on `self`. Test modules, comments and strings do not count.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use regex::Regex;

/// For each file, those that it depends on. A file is named by its module, and the root is `crate`.
pub type Dependencies = BTreeMap<String, BTreeSet<String>>;

#[derive(Default)]
struct Module {
    children: BTreeSet<String>,
    /// The path behind each name that a `use` brings in.
    bindings: BTreeMap<String, String>,
    /// The paths that it names, but for re-exports.
    paths: BTreeSet<String>,
    /// The type and the name of each inherent method.
    methods: BTreeSet<(String, String)>,
    own_calls: BTreeSet<String>,
}

struct Patterns {
    noise: Regex,
    test_module: Regex,
    child: Regex,
    import: Regex,
    alias: Regex,
    group: Regex,
    path: Regex,
    inherent_impl: Regex,
    method: Regex,
    own_call: Regex,
}

impl Patterns {
    /// They rely on rustfmt's layout: an item at the top level ends with a `}` in the first column.
    fn new() -> Self {
        let regex = |pattern: &str| Regex::new(&format!("(?m-u){pattern}")).unwrap();
        Self {
            noise: Regex::new(r##"(?s)//[^\n]*|\br#".*?"#|\br"[^"]*"|'\\?"'|"(\\.|[^"\\])*""##)
                .unwrap(),
            test_module: regex(r"^#\[cfg\(test\)\]\n(pub[\w()]* )?mod \w+(;| \{(?su:.)*?^\})"),
            child: regex(r"\bmod (\w+);"),
            import: regex(r"\b(pub[\w()]* )?use ([\w\s:{},*]+);"),
            alias: regex(r"\s+as\s+"),
            group: regex(r"([\w:]*)\{([\w:,*=]*)\}"),
            path: regex(r"\b\w+(::\w+)*"),
            inherent_impl: regex(r"^impl(?u:<[^\n]*?>)? (\w+)(?u:<[^\n]*>)? \{\n((?su:.)*?)^\}"),
            method: regex(r"^    (pub[\w()]* )?(const )?fn (\w+)"),
            own_call: regex(r"\b(self|this)\s*\.(\w+)(\(|::<)|\bSelf::(\w+)"),
        }
    }

    fn read(&self, text: &str) -> Module {
        let text = self.noise.replace_all(text, "");
        let text = self.test_module.replace_all(&text, "");
        let mut module = Module::default();
        module.children.extend(self.child.captures_iter(&text).map(|it| it[1].to_owned()));
        for import in self.import.captures_iter(&text) {
            for leaf in self.leaves(&import[2]).split(',') {
                let (path, alias) =
                    leaf.split_once('=').map_or((leaf, None), |it| (it.0, Some(it.1)));
                let path = path.trim_end_matches("::self");
                let name = alias.or(path.rsplit("::").next()).unwrap();
                module.bindings.insert(name.into(), path.into());
                module.paths.extend(import.get(1).is_none().then(|| path.into()));
            }
        }
        let code = self.import.replace_all(&text, "");
        module.paths.extend(self.path.find_iter(&code).map(|it| it.as_str().into()));
        for block in self.inherent_impl.captures_iter(&code) {
            let methods = self.method.captures_iter(&block[2]);
            module.methods.extend(methods.map(|it| (block[1].into(), it[3].into())));
        }
        let calls = self.own_call.captures_iter(&code).filter_map(|it| it.get(2).or(it.get(4)));
        module.own_calls.extend(calls.map(|it| it.as_str().into()));
        module
    }

    /// Turns `a::{b, c as d}` into `a::b,a::c=d`.
    fn leaves(&self, tree: &str) -> String {
        let mut tree: String = self.alias.replace_all(tree, "=").split_whitespace().collect();
        while let Some(group) = self.group.captures(&tree) {
            let leaves = group[2].split_terminator(',').map(|leaf| format!("{}{leaf}", &group[1]));
            tree = tree.replacen(&group[0], &leaves.collect_vec().join(","), 1);
        }
        tree
    }
}

struct Crate(BTreeMap<String, Module>);

enum Target {
    Module(String),
    /// An item that this module defines.
    Item(String),
}

impl Crate {
    /// `None` for a local name, or one from another crate.
    fn resolve(&self, from: &str, path: &str) -> Option<Target> {
        let mut module = from.to_owned();
        for (index, name) in path.split("::").enumerate() {
            let Module { children, bindings, .. } = self.0.get(&module)?;
            // In `use foo::foo` the first `foo` is a module or a crate, and not the name being bound.
            let binding = bindings.get(name).filter(|it| it.split("::").next() != Some(name));
            module = match (name, binding) {
                ("crate", _) => name.into(),
                ("self", _) => module,
                ("super", _) => module.rsplit_once("::")?.0.into(),
                _ if children.contains(name) => {
                    let is_item = bindings.contains_key(name) && path.ends_with(name) && index > 0;
                    let child = format!("{module}::{name}");
                    if is_item {
                        return Some(Target::Item(child));
                    }
                    child
                }
                (_, Some(path)) => match self.resolve(&module, path)? {
                    Target::Module(module) => module,
                    item => return Some(item),
                },
                _ => return (index > 0).then_some(Target::Item(module)),
            };
        }
        Some(Target::Module(module))
    }

    fn defining(&self, from: &str, path: &str) -> Option<String> {
        match self.resolve(from, path)? {
            Target::Item(module) => Some(module),
            Target::Module(_) => None,
        }
    }

    /// The inherent methods in a file, each with the file that defines its type, and that type.
    fn methods<'a>(&'a self, name: &'a str) -> impl Iterator<Item = ((String, &'a str), &'a str)> {
        self.0[name].methods.iter().map(move |(ty, method)| {
            ((self.defining(name, ty).unwrap_or(name.into()), ty.as_str()), method.as_str())
        })
    }

    fn dependencies(&self, name: &str) -> BTreeSet<String> {
        let module = &self.0[name];
        let children = module.children.iter().map(|child| format!("{name}::{child}"));
        let named = module.paths.iter().filter_map(|path| self.defining(name, path));
        let types: BTreeSet<_> = self.methods(name).map(|(ty, _)| ty).collect();
        let is_called = |other: &&String| {
            self.methods(other)
                .any(|(ty, method)| types.contains(&ty) && module.own_calls.contains(method))
        };
        let called = self.0.keys().filter(is_called).cloned();
        children.chain(named).chain(called).filter(|other| other != name).collect()
    }
}

/// `files` has the path below `src/` and the text of each file.
pub fn dependencies(files: impl IntoIterator<Item = (String, String)>) -> Dependencies {
    let patterns = Patterns::new();
    let module = |path: &str| match path.trim_end_matches(".rs").trim_end_matches("/mod") {
        "lib" => "crate".to_owned(),
        path => format!("crate::{}", path.replace('/', "::")),
    };
    let read = |(path, text): (String, String)| (module(&path), patterns.read(&text));
    let all = Crate(files.into_iter().map(read).collect());
    all.0.keys().map(|name| (name.clone(), all.dependencies(name))).collect()
}
