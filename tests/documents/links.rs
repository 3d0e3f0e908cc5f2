//! What the documents point to is there.

use std::path::Path;

use super::{documents, read, sections};
use crate::support::*;

fn prose(document: &str) -> String {
    let text = read(document);
    let outside = sections(&text).filter(|(language, _)| language.is_none());
    outside.map(|(_, text)| text).collect()
}

/// As GitHub makes them from the headings.
fn anchors(document: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let words = words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        words.replace(' ', "-")
    };
    let prose = prose(document);
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    headings.map(anchor).collect()
}

#[test]
fn every_relative_link_resolves() {
    let (mut broken, mut count) = (Vec::new(), 0);
    for document in documents() {
        let prose = prose(&document);
        let links = (prose.split("](").skip(1))
            .chain(prose.split("src=\"").skip(1))
            .map(|rest| rest.split([')', '"']).next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => document.clone(),
                _ => format!("{}", Path::new(&document).with_file_name(file).display()),
            };
            let resolves = repository().join(&target).exists()
                && (anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor));
            if !resolves {
                broken.push(format!("{document}: {link}"));
            }
            count += 1;
        }
    }
    assert!(broken.is_empty() && count > 50, "{broken:#?} of {count}");
}

#[test]
fn the_architecture_names_files_that_exist() {
    let (prose, crates) = (prose("docs/architecture.md"), repository().join("crates"));
    let quoted = prose.split('`').skip(1).step_by(2);
    let paths = quoted.filter_map(|word| word.split_once('/'));
    let in_crates = Vec::from_iter(paths.filter(|(name, _)| crates.join(name).is_dir()));
    assert!(in_crates.len() > 20);
    for (name, path) in in_crates {
        let file = crates.join(name).join("src").join(path);
        assert!(file.exists(), "{name}/{path}");
    }
}
