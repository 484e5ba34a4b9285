//! The names of chromosomes.

use std::collections::{HashMap, HashSet};

use super::fields::shown;

/// Names, numbered in order of first appearance.
#[derive(Debug, Default)]
pub struct Names {
    pub list: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Names {
    pub fn number(&mut self, name: &str) -> u32 {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.list.push(name.to_owned());
            self.numbers
                .insert(name.to_owned(), self.list.len() as u32 - 1);
            self.list.len() as u32 - 1
        })
    }

    /// Numbers one file's `names`, taking `1` for an earlier `chr1` unless the file has both.
    pub fn numbers_in_any_spelling(&mut self, names: &[String]) -> Vec<u32> {
        let own: HashSet<&String> = names.iter().collect();
        let mut unused: HashMap<String, u32> = (self.list.iter().zip(0..))
            .filter(|(name, _)| !own.contains(name))
            .map(|(name, number)| (plain_spelling(name), number))
            .collect();
        let number = |name: &String| {
            let known = self.numbers.get(name).copied();
            (known.or_else(|| unused.remove(&plain_spelling(name))))
                .unwrap_or_else(|| self.number(name))
        };
        names.iter().map(number).collect()
    }
}

fn plain_spelling(name: &str) -> String {
    let name = name.to_lowercase();
    match name
        .strip_prefix("chr")
        .unwrap_or(&name)
        .trim_start_matches('0')
    {
        "mt" => "m".into(),
        short => short.into(),
    }
}

pub fn chromosome_name(written: &[u8]) -> Result<&str, String> {
    let refusal = |why| Err(format!("the chromosome {} {why}.", shown(written)));
    let Ok(name) = std::str::from_utf8(written) else {
        return refusal("is not UTF-8 text. Save the file as UTF-8");
    };
    let name = name.trim_start_matches('\u{feff}').trim();
    if name.is_empty()
        || name.starts_with('#')
        || name.contains(|c: char| c.is_control() || c == '"')
    {
        refusal("is not a name")
    } else if ["total", "totals", "grand total", "sum"]
        .iter()
        .any(|word| name.eq_ignore_ascii_case(word))
    {
        refusal("marks a row of totals. Delete it")
    } else {
        Ok(name)
    }
}
