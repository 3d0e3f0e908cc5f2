//! Agents' names as folder names and as host names, which allow far less.

use std::collections::HashSet;

const LONGEST: usize = 48;

/// One folder name for each agent: its own where that is safe on every file system.
pub(crate) fn folders(names: &[String]) -> Vec<String> {
    let safe = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
    distinct(names, |name| {
        let label = replace_others(name, safe, '_');
        let label = label.trim_matches(['.', '-']);
        if label.is_empty() {
            "agent".to_owned()
        } else {
            label.to_owned()
        }
    })
}

/// One Compose service name, which is also a host name, for each agent.
pub(crate) fn services(names: &[String]) -> Vec<String> {
    distinct(names, |name| {
        let label = replace_others(&format!("agent-{name}"), |c| c.is_ascii_alphanumeric(), '-');
        label.trim_end_matches('-').to_ascii_lowercase()
    })
}

fn replace_others(name: &str, keep: impl Fn(char) -> bool, filler: char) -> String {
    name.chars()
        .take(LONGEST)
        .map(|c| if keep(c) { c } else { filler })
        .collect()
}

/// Labels that differ by more than case. A name that needs no change has the first claim on itself.
fn distinct(names: &[String], label: impl Fn(&str) -> String) -> Vec<String> {
    let mut labels: Vec<String> = names.iter().map(|name| label(name)).collect();
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&agent| labels[agent] != names[agent]);
    let mut taken = HashSet::new();
    let clashing: Vec<usize> = order
        .into_iter()
        .filter(|&agent| !taken.insert(labels[agent].to_ascii_lowercase()))
        .collect();
    for agent in clashing {
        let numbered = (agent + 1..).map(|number| format!("{}-{number}", labels[agent]));
        labels[agent] = numbered
            .into_iter()
            .find(|label| taken.insert(label.to_ascii_lowercase()))
            .unwrap_or_default();
    }
    labels
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(names: &[&str]) -> Vec<String> {
        names.iter().map(|name| name.to_string()).collect()
    }

    #[test]
    fn plain_names_are_their_own_folders() {
        let plain = names(&["007", "7", "BM-1", "rover_2", "v1.2"]);
        assert_eq!(folders(&plain), plain);
    }

    #[test]
    fn awkward_names_stay_inside_and_apart() {
        let awkward = names(&[
            "../x", "a b", "a_b", "=1+1", "<b>", "North", "north", "..", "-rf",
        ]);
        assert_eq!(
            folders(&awkward),
            [
                "_x", "a_b-2", "a_b", "_1_1", "_b_", "North", "north-7", "agent", "rf"
            ]
        );
    }

    #[test]
    fn services_are_host_names() {
        let awkward = names(&["A", "a", "${HOME}", "北", "南"]);
        assert_eq!(
            services(&awkward),
            ["agent-a", "agent-a-2", "agent---home", "agent", "agent-5"]
        );
    }
}
