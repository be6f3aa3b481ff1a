//! Finds the files and poses of one view by its name.

use std::collections::{HashMap, HashSet};

/// Finds things by the names of their views, or else by the numbers in those names. The cameras of a rig give
/// their images the same names, in a folder for each, so that folder counts too.
pub(crate) struct ByName<T> {
    /// `None` where several have the same key.
    values: HashMap<(Option<String>, Key), Option<T>>,
    folders: HashSet<String>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Name(String),
    Numbers(Vec<u64>),
}

impl<T: Clone + PartialEq> ByName<T> {
    pub fn new(named: impl IntoIterator<Item = (String, T)>) -> Self {
        let (mut values, mut folders) = (HashMap::new(), HashSet::new());
        for (path, value) in named {
            let folder = folder_name(&path);
            for key in keys(&path) {
                for folder in [None, Some(folder.clone())] {
                    let keep_if_same = |known: &mut Option<T>| drop(known.take_if(|known| *known != value));
                    values
                        .entry((folder, key.clone()))
                        .and_modify(keep_if_same)
                        .or_insert(Some(value.clone()));
                }
            }
            folders.insert(folder);
        }
        Self { values, folders }
    }

    pub fn find(&self, path: &str) -> Option<T> {
        let folder =
            Some(folder_name(path)).filter(|folder| self.folders.len() > 1 && self.folders.contains(folder));
        keys(path).into_iter().find_map(|key| self.values.get(&(folder.clone(), key)))?.clone()
    }
}

/// The last folder of a path, in lower case.
pub(crate) fn folder_name(path: &str) -> String {
    path.rsplit(['/', '\\']).nth(1).unwrap_or_default().to_lowercase()
}

/// A file's name without its folders and endings, so that `images/a.jpg` and `a.jpg.geometric.bin` both give
/// `a`, and then any numbers in that.
fn keys(path: &str) -> Vec<Key> {
    let mut name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_lowercase();
    while let Some((stem, ending)) = name.rsplit_once('.')
        && ending.chars().all(|letter| letter.is_ascii_alphabetic())
    {
        name.truncate(stem.len());
    }
    let numbers: Vec<u64> =
        name.split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok()).collect();
    [Key::Name(name)].into_iter().chain((!numbers.is_empty()).then_some(Key::Numbers(numbers))).collect()
}
