//! Every command and flag of the releases is still there.

use super::SECOND;
use crate::support::Scratch;

/// Each flag of a help page, with its short form, and whether it takes a value.
fn flags(page: &str) -> Vec<(&str, bool)> {
    let lines = page.lines().map(str::trim_start);
    let usages = lines.filter_map(|line| line.starts_with('-').then(|| line.split("  ").next())?);
    usages
        .map(|usage| match usage.split_once(" <") {
            Some((flag, _)) => (flag, true),
            None => (usage, false),
        })
        .collect()
}

#[test]
fn no_flag_is_gone() {
    let help = std::fs::read_to_string(SECOND.stored("help.txt")).unwrap();
    let mut count = 0;
    for page in format!("\n{help}").split("\n$ ").skip(1) {
        let (command, released) = page.split_once('\n').unwrap();
        let today = Scratch::new().shell(command).succeeds().stdout;
        for flag in flags(released) {
            assert!(flags(&today).contains(&flag), "{command}: {flag:?}");
            count += 1;
        }
    }
    assert!(count > 200, "{count}");
}
